import * as tf from '@tensorflow/tfjs';
import { checkGradient, minimize, SparseMatrix, selectBackend, sparseMatMul } from 'tfjs-cg';
import { checkGradientFloat64, minimizeFloat64 } from 'tfjs-cg/float64';
import { describe, expect, it } from 'vitest';
import { CONVERGED, near } from './support.js';
import { own, read, tensor, useBackend } from './tensors.js';

useBackend('wasm');

const distance = (x: tf.Tensor, to: tf.TensorLike) => x.sub(to).square().sum();

describe('minimize', () => {
  it('takes a tensor, and leaves it as it was', async () => {
    const x0 = tensor([[0], [0]]);
    const result = await minimize((x) => distance(x, [[1], [2]]).add(3), x0);
    expect(result).toMatchObject({ ...CONVERGED, value: near(3) });
    expect(result.x.dtype).toBe('float32');
    expect(read(result.x)).toEqual(near([[1], [2]]));
    expect(x0.arraySync()).toEqual([[0], [0]]);
  });

  it('takes an array, of which a part may go unused', async () => {
    const { x } = await minimize(([a]) => distance(a, 1), [tensor(0), tensor([7, 8])]);
    expect(x.map(read)).toEqual(near([1, [7, 8]]));
  });

  it('takes a record', async () => {
    const x0 = { a: tensor(0), b: tensor([0, 0]) };
    const { x } = await minimize(({ a, b }) => distance(a, 1).add(distance(b, [2, 3])), x0);
    expect([read(x.a), read(x.b)]).toEqual(near([1, [2, 3]]));
  });

  it('steps back from NaN', async () => {
    const { x } = await minimize((z) => z.mul(10).sub(z.log()).sum(), tensor([5]));
    expect(read(x)).toEqual(near([0.1]));
  });

  it.each([
    ['no function', 1, TypeError],
    ['a number for a tensor', () => 1, TypeError],
    ['a promise', async () => 1, TypeError],
    ['a vector for a scalar', (x) => x.square(), RangeError],
    ['a constant', () => tf.scalar(1), Error],
  ])('refuses %s', async (_, objective, kind) => {
    await expect(minimize(objective, tensor([1, 2]))).rejects.toBeInstanceOf(kind);
    if (kind !== Error)
      await expect(checkGradient(objective, tensor([1, 2]))).rejects.toThrow(kind);
  });
});

describe('minimizeFloat64', () => {
  it('is synchronous, on Float64Arrays, and hands over a gradient of zeros', () => {
    const x0 = Float32Array.of(0, 0);
    const result = minimizeFloat64((x, gradient) => {
      expect(x).toBeInstanceOf(Float64Array);
      expect(gradient).toEqual(new Float64Array(2));
      gradient.set([2 * (x[0] - Math.PI), 6 * (x[1] - Math.E)]);
      return (x[0] - Math.PI) ** 2 + 3 * (x[1] - Math.E) ** 2;
    }, x0);
    expect(result).toMatchObject({ ...CONVERGED, x: expect.any(Float64Array) });
    expect([...result.x]).toEqual(near([Math.PI, Math.E], 9));
    expect([...x0]).toEqual([0, 0]);
  });

  it('refuses what is no function, or returns no number', () => {
    expect(() => minimizeFloat64(1, [0])).toThrow(TypeError);
    expect(() => minimizeFloat64(() => 'one', [0])).toThrow(TypeError);
    expect(() => checkGradientFloat64(1, [0])).toThrow(TypeError);
  });
});

/** A function of one number and its slope, in the forms that the two precisions take. */
function inBothForms(f: (x: number) => number[]) {
  const valueAndGradient = (x: tf.Tensor) => {
    const [value, slope] = f(x.dataSync()[0]);
    return { value: tf.scalar(value), gradient: tf.tensor1d([slope]) };
  };
  const plain = (x: Float64Array, gradient: Float64Array) => {
    gradient[0] = f(x[0])[1];
    return f(x[0])[0];
  };
  return { supplied: { valueAndGradient }, plain };
}

it.each([
  ['converged', (x) => [x * x, 2 * x], {}],
  ['precision-limit', (x) => [x ** 4 / 4 - 5 * x, x ** 3 - 5], { gradientTolerance: 1e-300 }],
  ['line-search-failed', (x) => [x * x, -2 * x], {}],
  ['non-finite', () => [Number.NaN, 1], {}],
  ['unbounded', (x) => [-x, -1], {}],
])("a run can end '%s'", async (status, f, options) => {
  const { supplied, plain } = inBothForms(f);
  const expected = { ...CONVERGED, status, converged: status === 'converged' };
  expect(minimizeFloat64(plain, [1], options)).toMatchObject(expected);
  const result = await minimize(supplied, tensor([1]), options);
  own(result.x);
  expect(result).toMatchObject(expected);
});

it.each([
  ['a right gradient', (x) => [x * x, 2 * x], true, near(0, 1)],
  ['a wrong gradient', (x) => [x * x, x], false, near(0.5, 1)],
  ['NaN', () => [Number.NaN, 1], false, Number.NaN],
])('the gradient checks judge %s', async (_, f, ok, error) => {
  const { supplied, plain } = inBothForms(f);
  const expected = { ok, error, message: expect.stringMatching(/\S/) };
  expect(checkGradientFloat64(plain, [3])).toMatchObject(expected);
  expect(await checkGradient(supplied, tensor([3]))).toMatchObject(expected);
});

describe('selectBackend', () => {
  it.each(['cpu', 'wasm'])('activates %s', async (name) => {
    expect(await selectBackend(name)).toMatchObject({ name, gpu: false, skipped: [] });
    expect(tf.getBackend()).toBe(name);
  });

  it('chooses one, and says why it passed others over', async () => {
    const { name, gpu, skipped } = await selectBackend();
    expect([name, typeof gpu]).toEqual([tf.getBackend(), 'boolean']);
    const entry = { name: expect.any(String), reason: expect.any(String) };
    expect(skipped).toMatchObject(skipped.map(() => entry));
  });

  it('rejects an unknown name, and leaves a working backend', async () => {
    await expect(selectBackend('no-such-backend')).rejects.toBeInstanceOf(Error);
    expect(read(tf.square(3))).toBe(9);
  });
});

describe('SparseMatrix', () => {
  // Each has the rows (1, 0, 2) and (0, 3, 0).
  const shape = { rows: 2, columns: 3 };
  const csr = { ...shape, rowPointers: [0, 2, 3], columnIndices: [0, 2, 1], values: [1, 2, 3] };
  const rows = [{ indices: [2, 0], values: [2, 1] }, new Map([[1, 3]])];
  const triplets = { rowIndices: [1, 0, 0, 1], columnIndices: [1, 2, 0, 1], values: [1, 2, 1, 2] };
  const typed = { columnIndices: BigInt64Array.of(0n, 2n, 1n), values: Float64Array.of(1, 2, 3) };

  it.each([
    ['fromCSR', csr, 3],
    ['fromCSR', { ...csr, ...typed }, 3],
    ['fromRows', rows, 3],
    ['fromTriplets', { ...shape, ...triplets }, 4],
  ])('%s makes a matrix to multiply by', (maker, input, entries) => {
    const X = own(SparseMatrix[maker](input));
    expect(X).toBeInstanceOf(SparseMatrix);
    expect([X.rows, X.columns, X.entries]).toEqual([2, 3, entries]);
    expect(read(sparseMatMul(X, tensor([1, 10, 100])))).toEqual([201, 30]);
    expect(read(sparseMatMul(X, own(tf.eye(3)))).flat()).toEqual([1, 0, 2, 0, 3, 0]);
  });

  it('fromRows takes a width', () => {
    expect(own(SparseMatrix.fromRows(rows, { columns: 9 })).columns).toBe(9);
  });

  it('has products that tfjs and minimize can differentiate', async () => {
    const X = own(SparseMatrix.fromCSR(csr));
    const f = (w: tf.Tensor) => distance(sparseMatMul(X, w), [5, 6]);
    const zeros = tensor([0, 0, 0]);
    expect(read(tf.grad(f)(zeros))).toEqual([-10, -36, -20]);
    expect(read(tf.grad((w) => tf.grad(f)(w).sum())(zeros))).toEqual([6, 18, 12]);
    const { x } = await minimize(f, zeros);
    expect(read(sparseMatMul(X, own(x)))).toEqual(near([5, 6]));
  });

  it('refuses bad entries, a wrong shape, and use after dispose', () => {
    expect(() => SparseMatrix.fromCSR({ ...csr, columns: 2 })).toThrow(RangeError);
    expect(() => SparseMatrix.fromCSR({ ...csr, values: [1, 2, Infinity] })).toThrow(RangeError);
    expect(() => SparseMatrix.fromCSR({ ...csr, values: undefined })).toThrow(TypeError);
    const X = SparseMatrix.fromCSR(csr);
    expect(() => sparseMatMul(X, tensor([1, 2]))).toThrow(RangeError);
    X.dispose();
    expect(() => sparseMatMul(X, tensor([1, 2, 3]))).toThrow(Error);
  });
});
