import * as tf from '@tensorflow/tfjs';
import type { Term } from '../../core/vector-space.js';
import { factorsOf } from '../combination.js';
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

function scale(coefficient: number, vector: tf.Tensor): tf.Tensor {
  const [first, second] = factorsOf(coefficient);
  return second === 1 ? tf.mul(vector, first) : tf.mul(tf.mul(vector, first), second);
}
