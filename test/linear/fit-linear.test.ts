import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { dot, normal, range, toCsr } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fitted = async (...input) => owned(await fitLinear(...input));

describe.each(
  [
    ['rows', (rows) => rows],
    ['a tensor', (rows) => owned(tf.tensor2d(rows))],
    ['a sparse matrix', (rows) => owned(SparseMatrix.fromCSR(toCsr(rows)))],
  ].flatMap((form) => ['float32', 'float64'].map((precision) => [precision, ...form])),
)('in %s, X as %s', (precision, _, features) => {
  const fitted = async (X, y, options = {}) =>
    owned(await fitLinear(X, y, { ...options, precision }));

  test('least squares recovers an exact plane, and predicts from it', async () => {
    const next = normal(1);
    const rows = range(50, () => range(3, next));
    const y = rows.map((row) => dot(row, [2, -1, 0.5]) + 4);
    const model = await fitted(features(rows), y);
    expect(model.result.status).toBe('converged');
    expectClose([...model.weights.dataSync(), model.intercept], [2, -1, 0.5, 4], 1e-5);
    expectClose(owned(model.predict(features([[1, 1, 2]]))), [6], 1e-4);
  });

  test('ridge shrinks the slope to cov / (var + l2), and spares the intercept', async () => {
    const model = await fitted(features([[0], [1], [2], [3]]), vector([11, 13, 15, 17]), {
      l2: 1.25,
    });
    expectClose([...model.weights.dataSync(), model.intercept], [1, 12.5], 1e-4);
  });

  test('logistic regression finds the log odds, with the larger label positive', async () => {
    const rows = [[0], [0], [0], [1], [1], [1], [1]];
    const model = await fitted(features(rows), [7, 3, 3, 7, 7, 7, 3], { loss: 'logistic' });
    expect(model.result.status).toBe('converged');
    expectClose([...model.weights.dataSync(), model.intercept], [Math.log(6), -Math.log(2)], 1e-5);
    expectClose(owned(model.predict(features([[0], [1]]))), [3, 7], 0);
  });
});

test('a sample weight of 2 counts a row twice', async () => {
  const weighted = await fitted([[0], [1], [2]], [1, 0, 4], { l2: 0.1, sampleWeight: [1, 2, 1] });
  const repeated = await fitted([[0], [1], [1], [2]], [1, 0, 0, 4], { l2: 0.1 });
  expectClose(weighted.weights, repeated.weights.arraySync(), 1e-5);
  expect(weighted.intercept).toBeCloseTo(repeated.intercept, 5);
});

test('a wide sparse problem has weights only where it has entries', async () => {
  const csr = { rowPointers: [0, 1, 2], columnIndices: [0, 999_999], values: [1, 2] };
  const X = owned(SparseMatrix.fromCSR({ ...csr, rows: 2, columns: 1e6 }));
  const { weights, result } = await fitted(X, [2, 5], { l2: 0.5, intercept: false });
  const expected = Object.assign(new Float32Array(1e6), { 0: 1, 999999: 2 });
  expectClose(weights, expected, 1e-5);
  expect(2 * result.value).toBeCloseTo(3.5, 5);
});

describe('bad input', () => {
  const column = [[1], [2]];
  test.each([
    [/y has 3 entries, but X has 2 rows/, () => [column, [1, 2, 3]]],
    [/y holds NaN at row 1/, () => [column, vector([1, NaN])]],
    [/y must have shape \[2\]/, () => [column, owned(tf.zeros([2, 2]))]],
    [
      /X holds NaN at row 1, column 0/,
      () => [
        [[1], [NaN]],
        [1, 2],
      ],
    ],
    [/X holds Infinity at row 0, column 1/, () => [owned(tf.tensor2d([[1, Infinity]])), [1]]],
    [
      /Row 1 of X has 2 entries/,
      () => [
        [[1], [2, 3]],
        [1, 2],
      ],
    ],
    [/X must have shape \[rows, columns\]/, () => [vector([1, 2]), [1, 2]]],
    [
      /X must be an array of rows/,
      () => [
        [1, 2],
        [1, 2],
      ],
    ],
    [/at least one row/, () => [owned(tf.zeros([0, 3])), []]],
    [/exactly two labels, but y has 1/, () => [column, [1, 1], { loss: 'logistic' }]],
    [/'l2' must be a finite number, 0 or more/, () => [column, [1, 2], { l2: -1 }]],
    [/Unknown option 'lambda'/, () => [column, [1, 2], { lambda: 1 }]],
    [/sampleWeight holds -1 at row 1/, () => [column, [1, 2], { sampleWeight: [1, -1] }]],
  ])('is named: %s', async (message, input) => {
    await expect(fitLinear(...input())).rejects.toThrow(message);
  });

  test('predict refuses other columns, and a disposed model', async () => {
    const model = await fitted(column, [1, 2]);
    expect(() => model.predict([[1, 2]])).toThrow(/2 columns, but the model was fitted on 1/);
    model.dispose();
    expect(() => model.predict(column)).toThrow(/model has been disposed/);
  });

  test('disposing of X during a fit is an error', async () => {
    const X = SparseMatrix.fromCSR(
      toCsr([
        [1, 2],
        [3, 5],
        [1, 0],
      ]),
    );
    const options = { onIteration: () => X.dispose(), precision: 'float32' };
    await expect(fitLinear(X, [1, 2, 4], options)).rejects.toThrow(/disposed/);
  });
});
