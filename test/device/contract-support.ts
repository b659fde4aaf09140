import type * as tf from '@tensorflow/tfjs';
import type { Csr, Device } from '../../src/device/contract.js';

export type TensorDevice = Device<tf.Tensor>;

/** Makes a vector that is disposed when the case ends. */
export type MakeVector = (entries: ArrayLike<number>) => tf.Tensor;

/** Cases by title. Each throws on failure. */
export type Checks = Record<string, (kernels: TensorDevice, vector: MakeVector) => Promise<void>>;

/** Lengths that leave a remainder in every lane, block and texture row. */
export const SIZES = [1, 2, 3, 5, 7, 17, 127, 1024, 1031, 65_537];

export function assert(condition: boolean, message: string): asserts condition {
  if (!condition) throw new Error(message);
}

/** Holds each number within its own tolerance. Where NaN or ±∞ is expected, either will do. */
export function assertClose(
  label: string,
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  tolerance: (index: number) => number,
) {
  assert(actual.length === expected.length, `${label}: ${actual.length} ≠ ${expected.length} long`);
  for (let i = 0; i < expected.length; i++) {
    const close = Number.isFinite(expected[i])
      ? Math.abs(actual[i] - expected[i]) <= tolerance(i)
      : !Number.isFinite(actual[i]);
    if (!close) {
      throw new Error(`${label}[${i}] is ${actual[i]}, not ${expected[i]} ± ${tolerance(i)}`);
    }
  }
}

/** Reads a kernel's result, which must be a float32 vector, and disposes of it. */
export async function take(kernels: TensorDevice, result: tf.Tensor) {
  try {
    assert(result.rank === 1, `a result has rank ${result.rank}`);
    assert(result.dtype === 'float32', `a result is ${result.dtype}`);
    return await result.data();
  } finally {
    kernels.dispose(result);
  }
}

/** Uniform on (0, 1), by the Lehmer generator with multiplier 48271. */
export function seededRandom(seed: number) {
  let state = (seed * 1_000_003 + 12_345) % 2_147_483_647;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

export function randomEntries(length: number, seed: number, scale = 1) {
  const random = seededRandom(seed);
  return new Float32Array(length).map(() => scale * (2 * random() - 1));
}

export const filled = (length: number, value: number) => new Float32Array(length).fill(value);

/** A matrix with the column indices that `indicesOf` gives for each row, and random values. */
export function csrOf(rows: number, columns: number, indicesOf: (row: number) => number[]): Csr {
  const rowPointers = new Int32Array(rows + 1);
  const indices: number[] = [];
  for (let row = 0; row < rows; row++) {
    for (const index of indicesOf(row)) indices.push(index);
    rowPointers[row + 1] = indices.length;
  }
  const values = randomEntries(indices.length, rows + columns);
  return { rows, columns, rowPointers, columnIndices: Int32Array.from(indices), values };
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);
