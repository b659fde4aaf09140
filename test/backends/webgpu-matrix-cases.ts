// Products, and matrices over one buffer. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import type { Meter } from '../../bench/device/backends/meter.js';
import { activeDevice } from '../../src/device/index.js';
import { assert, assertClose, csrOf, filled, range, take } from '../device/contract-support.js';
import { assertRejects, counted, onMinimalDevice } from './webgpu-support.js';

/** 2,048 numbers a buffer. */
const SMALL_BUFFERS = { maxStorageBufferBindingSize: 2 ** 13 };

const onesOf = (rows: number, columns: number, lengthOf: (row: number) => number) => {
  const csr = csrOf(rows, columns, (row) => range(lengthOf(row)));
  return { ...csr, values: filled(csr.values.length, 1) };
};

export const matrixChecks: Record<string, (meter: Meter) => Promise<void>> = {
  async 'takes one dispatch for a product, and two if its sums are long'(meter) {
    const kernels = activeDevice();
    for (const [rows, columns, expected] of [
      [700, 90, '1,1,1,1'],
      [4001, 1, '1,1,1,1'],
      [70_001, 1, '1,2,1,2'],
      [3, 20_011, '2,1,2,1'],
    ] as const) {
      const csr = onesOf(rows, columns, () => columns);
      const counts: number[] = [];
      for (const X of [csr, { rows, columns, values: csr.values }]) {
        const matrix = kernels.matrix(X);
        for (const [method, length, lines] of [
          ['multiply', columns, rows],
          ['multiplyTransposed', rows, columns],
        ] as const) {
          const ones = kernels.upload(filled(length, 1));
          const product = () => take(kernels, matrix[method](ones, 1));
          const { result, launches } = await counted(meter, product);
          ones.dispose();
          assertClose(`${rows} × ${columns}, ${method}`, result, filled(lines, length), () => 0);
          counts.push(launches);
        }
        matrix.dispose();
      }
      assert(String(counts) === expected, `${rows} × ${columns} takes ${counts}`);
    }
  },

  'differentiates a product with sparse rows of all lengths, in more blocks than bindings': () =>
    onMinimalDevice(async () => {
      const lengths = range(60).map((row) => (row * row * 7) % 1201);
      const X = SparseMatrix.fromCSR(onesOf(60, 1201, (row) => lengths[row]));
      assert(X.entries > 10 * 2048, `only ${X.entries} entries`);
      const [w, rowWeights] = [tf.ones([1201]), tf.range(0, 60)];
      const { value, grad } = tf.valueAndGrad((w) => sparseMatMul(X, w))(w, rowWeights);
      const expected = range(1201).map((column) =>
        lengths.reduce((sum, length, row) => sum + (column < length ? row : 0), 0),
      );
      assertClose('X·w', await value.data(), lengths, () => 0);
      assertClose('Xᵀ·r', await grad.data(), expected, () => 0);
      tf.dispose([w, rowWeights, value, grad]);
      X.dispose();
    }, SMALL_BUFFERS),

  'fits a dense or a sparse X that is over one buffer': () =>
    onMinimalDevice(async () => {
      const csr = csrOf(500, 12, () => range(12));
      const rows = range(500).map((row) => csr.values.subarray(12 * row, 12 * row + 12));
      const y = rows.map((row) => row.reduce((sum, x, column) => sum + x * (column - 5), 2));
      const sparse = SparseMatrix.fromCSR(csr);
      for (const X of [rows, sparse]) {
        const model = await fitLinear(X, y, { precision: 'float32', l2: 0 });
        assert(model.result.converged, model.result.message);
        assertClose('predictions', await take(activeDevice(), model.predict(X)), y, () => 1e-2);
        model.dispose();
      }
      sparse.dispose();
    }, SMALL_BUFFERS),

  'reports a vector over one buffer as that limit': () =>
    onMinimalDevice(async () => {
      const X = SparseMatrix.fromCSR(onesOf(2, 3000, () => 5));
      const w = tf.ones([3000]);
      const limit = /needs 12000 bytes in one buffer.* allows 8192, however much memory is free/;
      await assertRejects(() => sparseMatMul(X, w), limit);
      w.dispose();
      X.dispose();
    }, SMALL_BUFFERS),
};
