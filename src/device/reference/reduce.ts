import * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import { untaped } from '../untaped.js';
import { fold, foldsToOne } from './folding.js';

/** The host adds up this many partial sums in float64, or more where MAX_FOLDS leaves more. */
const PARTIAL_SUMS = 1024;
/** With the product's, 13 roundings of 2⁻²⁴ each: under the contract's 1e-6 in the worst case. */
const MAX_FOLDS = 12;

/** Terms brought into float32's range: each has been multiplied by `scale` once for each factor. */
type ScaledTerms = { readonly terms: tf.Tensor; readonly scale: tf.Tensor };

export function reduce(sums: readonly Sum<tf.Tensor>[]): Reading {
  if (sums.length === 0) return finishedReading([]);
  let sizes: number[] = [];
  const packed = untaped(() => {
    const records = sums.map((sum) => tf.tidy(() => scaleAndPartialSums(sum)));
    sizes = records.map((record) => record.size);
    return tf.concat(records);
  });
  const factorCounts = sums.map(({ kind }) => (kind === 'total' ? 1 : 2));
  return tensorReading(packed, (data) => {
    let end = 0;
    return sizes.map((size, index) => {
      const start = end;
      end += size;
      let total = 0;
      for (let at = start + 1; at < end; at++) total += data[at];
      return total / data[start] ** factorCounts[index];
    });
  });
}

function scaleAndPartialSums(sum: Sum<tf.Tensor>): tf.Tensor {
  if (sum.a.size === 0) return tf.ones([1]);
  const { terms, scale } = sum.kind === 'total' ? scaled(sum.a) : scaledProducts(sum.a, sum.b);
  const folds = Math.min(MAX_FOLDS, foldsToOne(Math.ceil(terms.size / PARTIAL_SUMS)));
  const partialSums = fold(sum.kind === 'absolute-dot' ? tf.abs(terms) : terms, folds);
  return tf.concat([tf.reshape(scale, [1]), partialSums]);
}

function scaled(a: tf.Tensor): ScaledTerms {
  const scale = scaleFor(tf.abs(a));
  return { terms: tf.mul(a, scale), scale };
}

function scaledProducts(a: tf.Tensor, b: tf.Tensor): ScaledTerms {
  if (a === b) {
    const { terms, scale } = scaled(a);
    return { terms: tf.square(terms), scale };
  }
  return tf.tidy(() => {
    // The largest product sets the scale, since the largest entries of a and b may never meet.
    // Its square root is in range even where it is not.
    const roots = tf.tidy(() => tf.mul(tf.sqrt(tf.abs(a)), tf.sqrt(tf.abs(b))));
    const scale = scaleFor(roots);
    // Zero where the product is zero, or else a huge entry opposite a zero would overflow.
    // Not tf.sign, which on wasm takes anything below about 1e-7 for zero.
    const factors = tf.tidy(() => tf.mul(tf.step(roots), scale));
    return { terms: tf.mul(tf.mul(a, factors), tf.mul(b, factors)), scale };
  });
}

/** A power of two, so that scaling is exact, which brings the largest magnitude close to 1. */
function scaleFor(magnitudes: tf.Tensor): tf.Tensor {
  const largest = tf.clipByValue(tf.max(magnitudes), 2 ** -120, 2 ** 120);
  return tf.pow(2, tf.floor(tf.mul(tf.log(largest), -Math.LOG2E)));
}
