import * as tf from '@tensorflow/tfjs';
import { type Check, describe } from '../core/option-checks.js';
import { checkTensor } from '../minimize/structure.js';
import { OBJECT } from './options.js';

/** One value for each row of X. */
export type RowValues<T = number> = tf.Tensor | ArrayLike<T>;

export const ROW_VALUES: Check = { ...OBJECT, expected: 'a tensor or an array' };

/** The values on the host, with their entries yet to be checked. */
export async function readRowValues<T>(
  input: RowValues<T>,
  name: string,
  rows: number,
): Promise<ArrayLike<T>> {
  checkRowValues(input, name, rows);
  if (!(input instanceof tf.Tensor)) return input;
  const values: ArrayLike<unknown> = await input.data();
  return (input.dtype === 'bool' ? Array.from(values, Boolean) : values) as ArrayLike<T>;
}

export function checkRowValues<T>(input: RowValues<T>, name: string, rows: number): void {
  if (!(input instanceof tf.Tensor)) {
    if (typeof input === 'object' && typeof input?.length === 'number') return;
    throw new TypeError(`${name} must be a tensor or an array, but got ${describe(input)}.`);
  }
  if (input.dtype !== 'string' || input.isDisposed) checkTensor(input, name);
  if (input.size !== input.shape[0]) {
    const remedy = name === 'y' ? ' If its rows are one-hot, use argMax(1).' : '';
    throw new RangeError(
      `${name} must have shape [${rows}] or [${rows}, 1], but has shape [${input.shape}].${remedy}`,
    );
  }
}
