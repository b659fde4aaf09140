import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { beforeAll, describe, expect, it } from 'vitest';
import { activeDevice } from '../../src/device/index.js';
import { tensorDevice } from '../../src/device/tensor-device.js';
import { csrOf, randomEntries, range, take } from './contract-support.js';

/** The active device with a lower limit, and the entries of each block that it lays out. */
function limitedTo(largestArray: number, failsAt = Infinity) {
  const device = activeDevice();
  const sizes: number[] = [];
  const noted = (size: number, layOut) => {
    if (sizes.push(size) >= failsAt) throw new Error('no room');
    return layOut();
  };
  const kernels = {
    ...device,
    largestArray,
    sparseMatrix: (csr) => noted(csr.values.length, () => device.matrix(csr)),
    denseMatrix: (x, rows, columns) => noted(x.size, () => device.denseMatrix(x, rows, columns)),
  };
  return { device: tensorDevice(kernels, device.compute), sizes };
}

const sparse = csrOf(23, 11, (row) => range(row > 19 ? 0 : row % 7).map((k) => (row + 3 * k) % 11));
const dense = { rows: 9, columns: 4, values: Float64Array.from(randomEntries(36, 1)) };

describe('a matrix over the largest array', () => {
  beforeAll(() => tf.setBackend('wasm'));

  it.each([
    { X: sparse, limit: 21, blocks: [21, 21, 15] },
    { X: sparse, limit: 57, blocks: [57] },
    { X: dense, limit: 17, blocks: [16, 16, 4] },
    { X: dense, limit: 4, blocks: new Array(9).fill(4) },
  ])('has the same products in blocks of $blocks', async ({ X, limit, blocks }) => {
    const before = tf.memory().numTensors;
    const { device, sizes } = limitedTo(limit);
    const matrices = [device.matrix(X), activeDevice().matrix(X)];
    expect(sizes).toEqual(blocks);
    for (const [method, length, width] of [
      ['multiply', X.columns, 1],
      ['multiply', X.columns, 3],
      ['multiplyTransposed', X.rows, 1],
      ['multiplyTransposed', X.rows, 3],
    ] as const) {
      const operand = device.upload(randomEntries(length * width, 2));
      const [split, whole] = await Promise.all(
        matrices.map((matrix) => take(device, matrix[method](operand, width))),
      );
      expect([...split]).toEqual([...whole].map((entry) => expect.closeTo(entry, 5)));
      operand.dispose();
    }
    for (const matrix of matrices) matrix.dispose();
    expect(tf.memory().numTensors).toBe(before);
  });

  it('frees its first blocks when a later one fails', () => {
    const before = tf.memory().numTensors;
    expect(() => limitedTo(17, 3).device.matrix(dense)).toThrow('no room');
    expect(tf.memory().numTensors).toBe(before);
  });
});
