// What the float32 backends share in computing Σ cᵢvᵢ.
import type * as tf from '@tensorflow/tfjs';
import type { Term } from '../core/vector-space.js';
import { untaped } from './untaped.js';

export function fitsFloat32(coefficient: number): boolean {
  const size = Math.abs(coefficient);
  return size === 0 || (size > 2 ** -126 && size < 2 ** 127);
}

/** Two factors, since a coefficient outside float32's range may still give products within it. */
export function factorsOf(coefficient: number): [number, number] {
  const root = Math.sqrt(Math.abs(coefficient));
  return fitsFloat32(coefficient) ? [coefficient, 1] : [root, Math.sign(coefficient) * root];
}

/** For a shader of at most `limit` inputs: each later pass takes the total so far as its first. */
export function combineInPasses(
  terms: readonly Term<tf.Tensor>[],
  limit: number,
  pass: (terms: readonly Term<tf.Tensor>[]) => tf.Tensor,
): tf.Tensor {
  return untaped(() => {
    let total = pass(terms.slice(0, limit));
    for (let next = limit; next < terms.length; next += limit - 1) {
      const previous = total;
      total = pass([[1, previous], ...terms.slice(next, next + limit - 1)]);
      previous.dispose();
    }
    return total;
  });
}
