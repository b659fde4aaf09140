import * as tf from '@tensorflow/tfjs';
import { describe, expect, it } from 'vitest';
import { activeDevice } from '../../src/device/index.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const random = (length, seed) => owned(tf.randomUniform([length], -1, 1, 'float32', seed));

/** Row 3 is full, and row 5 empty. */
function entriesOf(rows, columns, density) {
  const chances = random(rows * columns, 1).dataSync();
  const values = random(rows * columns, 2)
    .dataSync()
    .map((value, at) => (Math.abs(chances[at]) < density ? value : 0));
  return values.fill(0.25, 3 * columns, 4 * columns).fill(0, 5 * columns, 6 * columns);
}

/** The largest error against float64 loops, as a share of the sum of the sizes of its terms. */
function worstError(result, x, columns, operand, width, isTransposed) {
  const [sums, sizes] = [new Float64Array(result.length), new Float64Array(result.length)];
  for (let at = 0; at < x.length; at++) {
    const [row, column] = [Math.floor(at / columns), at % columns];
    const [to, from] = isTransposed ? [column, row] : [row, column];
    for (let k = 0; k < width; k++) {
      const term = x[at] * operand[from * width + k];
      sums[to * width + k] += term;
      sizes[to * width + k] += Math.abs(term);
    }
  }
  return sums.reduce(
    (most, sum, at) => Math.max(most, Math.abs(result[at] - sum) / (sizes[at] || 1)),
    0,
  );
}

describe.each([
  [2503, 211, 1],
  [2503, 211, 0.2],
  [131, 4201, 1],
  [131, 4201, 0.2],
])('a %i × %i matrix of density %f, large enough to be split', (rows, columns, density) => {
  it.each([1, 2, 3, 7, 10, 16, 21])('multiplies both ways at width %i', (width) => {
    const x = entriesOf(rows, columns, density);
    const X = activeDevice().denseMatrix(owned(tf.tensor1d(x)), rows, columns);
    for (const isTransposed of [false, true]) {
      const operand = random((isTransposed ? rows : columns) * width, 3);
      const result = owned(X[isTransposed ? 'multiplyTransposed' : 'multiply'](operand, width));
      const error = worstError(
        result.dataSync(),
        x,
        columns,
        operand.dataSync(),
        width,
        isTransposed,
      );
      expect(error).toBeLessThan(1e-6);
    }
    X.dispose();
  });
});

it.each([3, 10])('lets no zero hide an infinite weight at width %i', (width) => {
  const [rows, columns] = [400, 200];
  const entries = owned(tf.tensor1d(entriesOf(rows, columns, 0.1)));
  const X = activeDevice().denseMatrix(entries, rows, columns);
  const w = owned(tf.tensor1d(new Float32Array(columns * width).fill(Infinity, 0, 1)));
  expect(owned(X.multiply(w, width)).dataSync()[5 * width]).toBeNaN();
  X.dispose();
});
