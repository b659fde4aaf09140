import * as tf from '@tensorflow/tfjs';
import { minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import { expect, it } from 'vitest';
import { activeDevice } from '../../src/device/index.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const OUT_OF_MEMORY = /out of memory: \d+\.\d MiB more are needed.*at most 4 GiB/;

it('refuses an objective whose temporaries do not fit, and leaves its tensors intact', async () => {
  const x0 = owned(tf.range(0, 40_000));
  const outerProduct = (x) => x.reshape([-1, 1]).mul(x).cumsum(1).sum();
  await expect(minimize(outerProduct, x0)).rejects.toThrow(OUT_OF_MEMORY);
  await expect(minimize(outerProduct, x0, { compile: false })).rejects.toThrow(OUT_OF_MEMORY);
  expectClose(x0, [...Array(40_000).keys()], 0);
});

it('refuses a product that does not fit', () => {
  const rows = 2 ** 16;
  const rowPointers = new Int32Array(rows + 1);
  const X = owned(
    SparseMatrix.fromCSR({ rows, columns: 1, rowPointers, columnIndices: [], values: [] }),
  );
  const w = owned(tf.ones([1, 2 ** 15]));
  expect(() => sparseMatMul(X, w)).toThrow(OUT_OF_MEMORY);
  X.dispose();
});

it('works at addresses above 2 GiB, and after the heap has grown', () => {
  const kernels = activeDevice();
  const early = vector([1, 2, 3]);
  const { wasm } = tf.backend();
  const ballast = wasm._malloc(2 ** 31);
  const late = owned(tf.fill([2 ** 22], 0.5));
  expect(tf.backend().getMemoryOffset(late.dataId)).toBeGreaterThan(2 ** 31);
  const doubled = owned(kernels.combine([[2, late]]));
  const sums = kernels.reduce([
    { kind: 'dot', a: doubled, b: late },
    { kind: 'total', a: early },
  ]);
  expect(sums.readSync()).toEqual([2 ** 21, 6]);
  wasm._free(ballast);
});
