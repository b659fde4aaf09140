import * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import { untaped } from '../untaped.js';

export function combine(terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  return untaped(() => {
    let total = scale(...terms[0]);
    for (const term of terms.slice(1)) {
      const previous = total;
      total = tf.tidy(() => tf.add(previous, scale(...term)));
      previous.dispose();
    }
    return total;
  });
}

export function multiply(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  return untaped(() => tf.mul(a, b));
}

function scale(coefficient: number, vector: tf.Tensor): tf.Tensor {
  const size = Math.abs(coefficient);
  if (size === 0 || (size > 2 ** -126 && size < 2 ** 127)) return tf.mul(vector, coefficient);
  // A coefficient outside float32's range may still give products within it.
  const root = Math.sqrt(size);
  return tf.mul(tf.mul(vector, root), Math.sign(coefficient) * root);
}
