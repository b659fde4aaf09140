import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { sparseMatMul } from '../../src/device/sparse/sparse-mat-mul.js';
import { deviceMatrix, hostCsr, SparseMatrix } from '../../src/device/sparse/sparse-matrix.js';

// 1 0 2 0
// 0 0 0 0
// 0 3 4 0
const csr = () => ({
  rows: 3,
  columns: 4,
  rowPointers: [0, 2, 2, 4],
  columnIndices: [2, 0, 1, 2],
  values: [2, 1, 3, 4],
});
const W = [1, 10, 100, 1000];
const XW = [201, 0, 430];

const timesW = (X: SparseMatrix) => tf.tidy(() => sparseMatMul(X, tf.tensor1d(W)).arraySync());

describe('SparseMatrix.fromCSR', () => {
  it('reports its sizes and exposes nothing else', () => {
    expect({ ...SparseMatrix.fromCSR(csr()) }).toEqual({ rows: 3, columns: 4, entries: 4 });
  });

  it('takes typed arrays, 64-bit indices included', () => {
    const typed = SparseMatrix.fromCSR({
      ...csr(),
      rowPointers: BigInt64Array.from(csr().rowPointers, BigInt),
      columnIndices: Uint16Array.from(csr().columnIndices),
      values: Float64Array.from(csr().values),
    });
    expect(hostCsr(typed)).toEqual(hostCsr(SparseMatrix.fromCSR(csr())));
  });

  it.each([
    [{ rows: -1 }, /rows is -1\. Give a whole number/],
    [{ columns: 2.5 }, /columns is 2\.5/],
    [{ columns: 2 ** 32 + 4 }, /columns is 4294967300/],
    [{ rows: '3' }, /rows is the string "3"/],
    [{ values: undefined }, /values is undefined\. Give a plain or typed array/],
    [{ rowPointers: [0, 2, 4] }, /length 3, but 3 rows need 4/],
    [{ values: [1, 2, 3] }, /columnIndices has length 4 and values has length 3/],
    [{ rowPointers: [1, 3, 3, 5] }, /rowPointers\[0\] is 1.*one-based/],
    [{ rowPointers: [0, 2, 2, 3] }, /rowPointers\[3\] is 3, but there are 4 values/],
    [{ rowPointers: [0, 3, 2, 4] }, /rowPointers\[2\] is 2.*from 3.*running totals/],
    [{ rowPointers: [0, 1.5, 2, 4] }, /rowPointers\[1\] is 1\.5/],
    [{ rowPointers: [0, 5, 5, 4] }, /rowPointers\[1\] is 5/],
    [{ rowPointers: [0, 2 ** 32 + 2, 2, 4] }, /rowPointers\[1\] is 4294967298/],
    [{ columnIndices: [2, 0, 4, 2] }, /columnIndices\[2\], in row 2, is 4.*one-based/],
    [{ columnIndices: [2, -7, 1, 2] }, /columnIndices\[1\], in row 0, is -7.*unsigned/],
    [{ columnIndices: [0.5, 0, 1, 2] }, /columnIndices\[0\], in row 0, is 0\.5/],
    [{ columnIndices: [2, 0, 1, NaN] }, /columnIndices\[3\], in row 2, is NaN/],
    [{ columnIndices: [2, 0, 2 ** 32 + 1, 2] }, /is 4294967297.*Raise columns/],
    [{ columnIndices: BigInt64Array.of(2n, 0n, 2n ** 32n, 2n) }, /is 4294967296/],
    [{ values: [2, 1, NaN, 4] }, /values\[2\], in row 2, is NaN.*Replace/],
    [{ values: [2, -Infinity, 3, 4] }, /values\[1\], in row 0, is -Infinity/],
    [{ values: [2, 1, 3, 1e39] }, /values\[3\], in row 2, is 1e\+39.*float32.*Rescale/],
    [{ values: [2, null, 3, 4] }, /values\[1\], in row 0, is null/],
    [{ values: ['2', 1, 3, 4] }, /values\[0\], in row 0, is the string "2"/],
  ])('names what is wrong with %o', (change, message) => {
    expect(() => SparseMatrix.fromCSR({ ...csr(), ...change } as never)).toThrow(message);
  });

  it('says what it expects when given nothing', () => {
    expect(() => SparseMatrix.fromCSR(undefined as never)).toThrow(/expected \{ rows, columns/);
  });
});

describe.each(['cpu', 'wasm'])('sparseMatMul on %s', (backend) => {
  let X: SparseMatrix;
  let tensorsBefore: number;

  beforeEach(async () => {
    expect(await tf.setBackend(backend)).toBe(true);
    tensorsBefore = tf.memory().numTensors;
    X = SparseMatrix.fromCSR(csr());
  });

  afterEach(() => {
    X.dispose();
    expect(tf.memory().numTensors).toBe(tensorsBefore);
  });

  const halfSquaredNorm = (w: tf.Tensor) => sparseMatMul(X, w).square().sum().div(2) as tf.Scalar;

  it('multiplies a vector, and leaves only the result behind', () => {
    expect(timesW(X)).toEqual(XW);
    const w = tf.tensor1d(W);
    const before = tf.memory().numTensors;
    const product = sparseMatMul(X, w);
    expect(tf.memory().numTensors).toBe(before + 1);
    tf.dispose([w, product]);
  });

  it('agrees with a dense matMul in value and gradient', () => {
    const size = fc.integer({ min: 1, max: 9 });
    const entry = fc.tuple(fc.nat(), fc.integer({ min: -9, max: 9 }));
    const matrix = fc.array(fc.array(entry, { maxLength: 12 }), { minLength: 1, maxLength: 9 });
    const property = fc.property(matrix, size, size, (rows, columns, width) => {
      const dense = rows.map(() => new Array(columns).fill(0));
      const rowPointers = [0];
      for (const [i, row] of rows.entries()) {
        for (const [j, value] of row) dense[i][j % columns] += value;
        rowPointers.push(rowPointers[i] + row.length);
      }
      const sparse = SparseMatrix.fromCSR({
        rows: rows.length,
        columns,
        rowPointers,
        columnIndices: rows.flat().map(([j]) => j % columns),
        values: rows.flat().map(([, value]) => value),
      });
      // Small integers make both exact; adding 0 turns −0 into 0.
      const outcome = (f: (w: tf.Tensor) => tf.Tensor) =>
        tf.tidy(() => {
          const w = tf.range(0, columns * width).reshape([columns, width]);
          const gradient = tf.grad((v) => f(v).square().sum())(w);
          return [f(w).add(0).arraySync(), gradient.add(0).arraySync()];
        });
      expect(outcome((w) => sparseMatMul(sparse, w))).toEqual(outcome((w) => tf.matMul(dense, w)));
      sparse.dispose();
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it('has second derivatives', () => {
    tf.tidy(() => {
      const direction = tf.tensor1d([1, 1, 1, 1]);
      const slope = (w: tf.Tensor) => tf.grad(halfSquaredNorm)(w).mul(direction).sum();
      // XᵀX·1 = Xᵀ·(3, 0, 7)
      expect(tf.grad(slope)(tf.tensor1d(W)).arraySync()).toEqual([3, 21, 34, 0]);
    });
  });

  it('differentiates with respect to a variable', () => {
    tf.tidy(() => {
      const w = tf.variable(tf.tensor1d(W));
      const { grads } = tf.variableGrads(() => halfSquaredNorm(w));
      expect(grads[w.name].arraySync()).toEqual([201, 1290, 2122, 0]);
      w.dispose();
    });
  });

  it('keeps the shape of an operand with one column or none', () => {
    tf.tidy(() => {
      expect(sparseMatMul(X, tf.ones([4, 1])).arraySync()).toEqual([[3], [0], [7]]);
      expect(sparseMatMul(X, tf.ones([4, 0])).shape).toEqual([3, 0]);
    });
  });

  it("ignores later changes to the caller's arrays", () => {
    const arrays = {
      rowPointers: Int32Array.from(csr().rowPointers),
      columnIndices: Int32Array.from(csr().columnIndices),
      values: Float32Array.from(csr().values),
    };
    X = SparseMatrix.fromCSR({ ...csr(), ...arrays });
    for (const array of Object.values(arrays)) array.fill(0);
    expect(timesW(X)).toEqual(XW);
  });

  it('lays the matrix out on first use, once for each backend', async () => {
    expect(tf.memory().numTensors).toBe(tensorsBefore);
    expect(timesW(X)).toEqual(XW);
    const layout = deviceMatrix(X);
    await tf.setBackend(backend === 'cpu' ? 'wasm' : 'cpu');
    expect(timesW(X)).toEqual(XW);
    expect(deviceMatrix(X)).not.toBe(layout);
    await tf.setBackend(backend);
    expect(timesW(X)).toEqual(XW);
    expect(deviceMatrix(X)).toBe(layout);
  });

  it('can be disposed twice, and refuses use afterwards', () => {
    timesW(X);
    X.dispose();
    X.dispose();
    for (const use of [timesW, deviceMatrix, hostCsr]) {
      expect(() => use(X)).toThrow(/3 × 4 SparseMatrix is disposed/);
    }
  });

  it('names what is wrong with its operands', () => {
    tf.tidy(() => {
      const disposed = tf.ones([4]);
      disposed.dispose();
      expect(() => sparseMatMul(X, tf.ones([3]))).toThrow(/shape \[3\], but X is 3 × 4/);
      expect(() => sparseMatMul(X, tf.ones([4, 1, 1]))).toThrow(/\[4\] or \[4, k\]/);
      expect(() => sparseMatMul(X, tf.scalar(1))).toThrow(/shape \[\]/);
      expect(() => sparseMatMul(X, tf.ones([4], 'int32'))).toThrow(/int32.*tf\.cast/);
      expect(() => sparseMatMul(X, disposed)).toThrow(/w is disposed/);
      expect(() => sparseMatMul(X, W as never)).toThrow(/must be a tensor/);
      expect(() => sparseMatMul(csr() as never, tf.ones([4]))).toThrow(/fromCSR/);
    });
  });

  it('takes an operand of no columns, forward and back', () => {
    const X = SparseMatrix.fromCSR(csr());
    tf.tidy(() => {
      const { value, grad } = tf.valueAndGrad((w) => sparseMatMul(X, w))(tf.zeros([4, 0]));
      expect([value.shape, grad.shape]).toEqual([
        [3, 0],
        [4, 0],
      ]);
    });
    X.dispose();
  });
});
