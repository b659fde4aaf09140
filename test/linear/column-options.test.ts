import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitLinearCV, fitLinearPath, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { dot, normal, range, toCsr } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import { coordinateDescent } from './reference/coordinate-descent.js';

useWasmWithoutLeaks();

const fitted = async (...input) => owned(await fitLinear(...input));
const next = normal(8);
const X = range(60, () => [1, 3, 0.5, 1, 1].map((size) => Math.fround(size * next())));
const offset = range(60, () => next() / 2);
const z = X.map((row, i) => dot(row, [0.8, -0.2, 1, -0.6, 0]) + offset[i] + next() / 2);
const TARGETS = {
  squared: z,
  huber: z,
  poisson: z.map((value) => Math.round(Math.exp(value / 2))),
  logistic: z.map((value) => Math.sign(value + next())),
  'squared-hinge': z.map((value) => Math.sign(value + next())),
};
const penaltyFactor = [0, 2, 0.5, 1, 3];
const bounds = { lower: [-Infinity, -0.05, 0, 0, -1], upper: [0.3, Infinity, Infinity, 2, -0.1] };
const ALL = { offset, penaltyFactor, bounds };

const coefficients = (model) => [
  ...(model.result.values ?? model.weights.dataSync()),
  model.intercept,
];

describe.each(Object.entries(TARGETS))('the %s loss matches coordinate descent', (loss, y) => {
  test.each([
    ['an offset', { offset }],
    ['factors on l2', { penaltyFactor, l2: 0.3 }],
    ['factors on l1', { penaltyFactor, l1: 0.05 }],
    ['bounds', { bounds }],
    ['weights of 0 or more, and l1', { bounds: { lower: 0 }, l1: 0.02, intercept: false }],
    ['all three, and l2', { ...ALL, l2: 0.1 }],
    ['all three, and both penalties', { ...ALL, l2: 0.1, l1: 0.03 }],
  ])('with %s', async (_, options) => {
    const expected = coordinateDescent(X, y, { loss, ...options });
    for (const [precision, tolerance] of [
      ['float64', 1e-6],
      ['float32', 2e-3],
    ]) {
      const model = await fitted(X, y, { loss, ...options, precision });
      expect(model.result.status).toBe('converged');
      expectClose(coefficients(model), expected.coefficients, tolerance);
      expect(model.result.value).toBeCloseTo(expected.value, 5);
    }
  });
});

describe('bounds', () => {
  test.each([
    ['float64', Number],
    ['float32', Math.fround],
  ])('that are active hold exactly in %s', async (precision, round) => {
    const scaled = X.map((row) => row.map((value, j) => value * [0.7, 1.3, 1e3, 11, 1][j] + 5));
    const weights = coefficients(await fitted(scaled, z, { bounds, precision }));
    expect([0, 1, 3, 4].map((j) => weights[j])).toEqual([0.3, -0.05, 0, -0.1].map(round));
  });

  test('apply to each class of softmax', async () => {
    const labels = z.map((value) => Math.sign(Math.round(value)));
    const options = { loss: 'softmax', l2: 0.01, bounds: { lower: -0.25, upper: 0.5 } };
    const { values, status } = (await fitted(X, labels, options)).result;
    expect([status, Math.min(...values), Math.max(...values)]).toEqual(['converged', -0.25, 0.5]);
  });

  test('hold the weight of an empty column among very many', async () => {
    const sparse = owned(SparseMatrix.fromCSR({ ...toCsr(X), columns: 1e4 }));
    const lower = new Float64Array(1e4).fill(-Infinity).fill(2, 9999);
    const [free, held] = [
      await fitted(sparse, z, { l2: 0.5 }),
      await fitted(sparse, z, { l2: 0.5, bounds: { lower } }),
    ];
    expect(held.result.values[9999]).toBe(2);
    expect(held.result.value - free.result.value).toBeCloseTo(1, 9);
  });
});

describe('along a path', () => {
  const options = { loss: 'poisson', ...ALL };
  const y = TARGETS.poisson;

  test('each model matches coordinate descent', async () => {
    for (const model of (await fitLinearPath(X, y, { ...options, l1Ratio: 0.5, steps: 3 })).map(
      owned,
    )) {
      const { l2, l1 } = model;
      const expected = coordinateDescent(X, y, { ...options, l2, l1 });
      expectClose(coefficients(model), expected.coefficients, 1e-6);
    }
  });

  test('leave-one-out scores use the offsets of the rows held out', async () => {
    const rows = range(8, (i) => i);
    const of = (values, without = -1) => rows.filter((i) => i !== without).map((i) => values[i]);
    const losses = rows.map((i) => {
      const fit = coordinateDescent(of(X, i), of(y, i), {
        ...options,
        offset: of(offset, i),
        l2: 1,
      });
      const margin = dot([...X[i], 1], fit.coefficients) + offset[i];
      return Math.exp(margin) - y[i] * margin;
    });
    const { scores } = owned(
      await fitLinearCV(of(X), of(y), { ...options, offset: of(offset), l2: [1], folds: 8 }),
    );
    expect(scores[0].loss).toBeCloseTo(losses.reduce((a, b) => a + b) / 8, 6);
  });
});

describe('prediction with an offset', () => {
  // 2 and 6 events in 1 and 2 years: rates of 2 and 3.
  const groups = [[0], [1]];
  const logYears = [0, Math.LN2];

  test.each([
    ['rows and an array', () => [groups, logYears]],
    ['rows and a tensor', () => [groups, vector(logYears)]],
    ['a tensor and an array', () => [owned(tf.tensor2d(groups)), logYears]],
    ['tensors', () => [owned(tf.tensor2d(groups)), owned(tf.tensor2d(logYears, [2, 1]))]],
  ])('takes %s', async (_, input) => {
    const [rows, offset] = input();
    const model = await fitted(rows, [2, 6], { loss: 'poisson', offset });
    expectClose(owned(model.predict(rows, { offset })), [2, 6], 1e-5);
    expectClose(owned(model.predict(rows)), [2, 3], 1e-5);
    const classifier = await fitted(rows, ['a', 'b'], { loss: 'logistic', l2: 1 });
    expect(await classifier.predictLabels(rows, { offset: [9, -9] })).toEqual(['b', 'a']);
    expect(() => model.predict(rows, { offset: [1] })).toThrow(/offset has 1 entries/);
    expect(() => model.predict(rows, offset)).toThrow(/Give an offset as \{ offset \}/);
  });
});

test.each([
  [/offset has 2 entries, but X has 3 rows/, { offset: [1, 2] }],
  [/offset holds -Infinity at row 1.*exposure of 0/, { offset: [0, -Infinity, 0] }],
  [/offset does not work with the 'softmax' loss/, { offset: [0, 0, 0], loss: 'softmax' }],
  [/penaltyFactor has 1 entries, but X has 2 columns/, { penaltyFactor: [1] }],
  [/penaltyFactor\[1\] is -1\. Give a finite number, 0 or more/, { penaltyFactor: [1, -1] }],
  [/penaltyFactor\[0\] is '1'/, { penaltyFactor: ['1', 1] }],
  [/'bounds' must be \{ lower, upper \}/, { bounds: [0, 1] }],
  [/bounds.upper\[1\] is NaN/, { bounds: { upper: [1, NaN] } }],
  [
    /crossed: bounds.lower\[1\] is 2, but bounds.upper is 1/,
    { bounds: { lower: [0, 2], upper: 1 } },
  ],
])('refuses: %s', async (message, options) => {
  const rows = range(3, (i) => [i, i * i]);
  await expect(fitLinear(rows, [1, 2, 3], options)).rejects.toThrow(message);
});

test('bounds that are not active leave the minimum of collinear columns as it is', async () => {
  const gaussian = normal(3);
  const X = range(300, () => range(4, () => 1e5 + gaussian()));
  const y = X.map(([a, b, c]) => 100 + a - 2 * b + c + gaussian());
  const valueWith = async (options) =>
    owned(await fitLinear(X, y, { intercept: false, ...options })).result.value;
  const bounded = await valueWith({ bounds: { lower: -10 }, precision: 'float32' });
  expect(bounded / (await valueWith({}))).toBeCloseTo(1, 6);
});
