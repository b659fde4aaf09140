import * as tf from '@tensorflow/tfjs';
import { checkTensor } from '../minimize/structure.js';
import { describe } from '../solver/option-checks.js';
import { isFloat32 } from './design-matrix.js';

/** One number for each row of X. */
export type RowValues = tf.Tensor | ArrayLike<number>;

export async function readRowValues(
  input: RowValues,
  name: string,
  rows: number,
): Promise<number[]> {
  let values: ArrayLike<unknown>;
  if (input instanceof tf.Tensor) {
    checkTensor(input, name);
    if (input.size !== input.shape[0]) {
      throw new RangeError(
        `${name} must have shape [${rows}] or [${rows}, 1], but has shape [${input.shape}].`,
      );
    }
    values = await input.data();
  } else if (typeof input === 'object' && typeof input?.length === 'number') {
    values = input;
  } else {
    throw new TypeError(`${name} must be a tensor or an array, but got ${describe(input)}.`);
  }
  if (values.length !== rows) {
    throw new RangeError(
      `${name} has ${values.length} entries, but X has ${rows} rows. Give one for each row.`,
    );
  }
  return Array.from(values, (value, row) => {
    if (isFloat32(value)) return value;
    throw new RangeError(
      `${name} holds ${describe(value)} at row ${row}, where a finite float32 number is needed. Fill it in or drop the row.`,
    );
  });
}

/** The two labels, the negative one first. */
export function binaryLabels(y: readonly number[]): [number, number] {
  const labels = [...new Set(y)].sort((a, b) => a - b);
  if (labels.length === 2) return [labels[0], labels[1]];
  const shown = `${labels.slice(0, 5).join(', ')}${labels.length > 5 ? ', …' : ''}`;
  throw new RangeError(
    `The logistic loss needs exactly two labels, but y has ${labels.length}: ${shown}. ` +
      (labels.length < 2 ? 'Include rows of both classes.' : 'Map them to two classes.'),
  );
}

/** Each row's share of a weighted mean. */
export function rowShares(weights: readonly number[]): Float32Array {
  const negative = weights.findIndex((weight) => weight < 0);
  if (negative >= 0) {
    throw new RangeError(
      `sampleWeight holds ${weights[negative]} at row ${negative}. Use weights of 0 or more.`,
    );
  }
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  if (total === 0) throw new RangeError('sampleWeight is all zeros. Give some row a weight.');
  return Float32Array.from(weights, (weight) => weight / total);
}
