import * as tf from '@tensorflow/tfjs';
import { describe } from '../core/option-checks.js';
import { checkTensor } from '../minimize/structure.js';

/** One value for each row of X. */
export type RowValues<T = number> = tf.Tensor | ArrayLike<T>;

/** The values on the host, with their entries yet to be checked. */
export async function readRowValues<T>(
  input: RowValues<T>,
  name: string,
  rows: number,
): Promise<ArrayLike<T>> {
  if (!(input instanceof tf.Tensor)) {
    if (typeof input === 'object' && typeof input?.length === 'number') return input;
    throw new TypeError(`${name} must be a tensor or an array, but got ${describe(input)}.`);
  }
  if (input.dtype !== 'string' || input.isDisposed) checkTensor(input, name);
  if (input.size !== input.shape[0]) {
    throw new RangeError(
      `${name} must have shape [${rows}] or [${rows}, 1], but has shape [${input.shape}]. If its rows are one-hot, use argMax(1).`,
    );
  }
  const values: ArrayLike<unknown> = await input.data();
  return (input.dtype === 'bool' ? Array.from(values, Boolean) : values) as ArrayLike<T>;
}
