import { fitLinear, fitLinearCV, fitLinearPath } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { assignFolds } from '../../src/linear/folds.js';
import { findClasses } from '../../src/linear/labels.js';
import { normal, range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const path = async (...input) => (await fitLinearPath(...input)).map(owned);
const chosen = async (...input) => owned(await fitLinearCV(...input));

// Orthonormal columns, so each weight is its own soft threshold of 3 or −1, over 1 + l2.
const X = [1, -1].flatMap((a) => [1, -1].map((b) => [a, b]));
const y = X.map(([a, b]) => 3 * a - b + 5);
const exact = ({ l1, l2 }) => [Math.max(3 - l1, 0) / (1 + l2), -Math.max(1 - l1, 0) / (1 + l2)];

const next = normal(3);
const wide = range(40, () => range(20, next));
const noisy = wide.map((row) => 2 * row[0] - row[1] + next());

describe('fitLinearPath', () => {
  test.each([
    [{}, 20],
    [{ l1: 'auto', steps: 6 }, 6],
    [{ l1Ratio: 0.8, steps: 4 }, 4],
    [{ l1: 'auto', l2: 0.5, steps: 3 }, 3],
    [{ l1: 0.5, l2: 'auto', steps: 3 }, 3],
    [{ l1: [2, 0.5], l2: [0, 1] }, 2],
    [{ l2: [0, 4, 1] }, 3],
  ])('%j matches the closed form', async (options, length) => {
    const models = await path(X, y, options);
    expect(models).toHaveLength(length);
    for (const model of models) expectClose(model.weights, exact(model), 2e-3);
  });

  test('an automatic grid starts where the last weight leaves, in the ratio asked for', async () => {
    const [first, , last] = await path(X, y, { l1Ratio: 0.8, steps: 3 });
    expectClose([first.l1, first.l2, last.l1], [3, 0.75, 0.003], 1e-3);
    expectClose(first.weights, [0, 0], 0);
  });

  test('the ridge grid follows the scale of X', async () => {
    const scaled = X.map((row) => row.map((value) => 100 * value + 7));
    const [[plain], [large]] = [
      await path(X, y, { steps: 2 }),
      await path(scaled, y, { steps: 2 }),
    ];
    expect(large.l2 / plain.l2).toBeCloseTo(1e4, 3);
  });

  test('each fit starts from the one before', async () => {
    const [first, second] = await path(wide, noisy, { l2: [0.01, 0.01], maxIterations: 2 });
    expect(second.result.value).toBeLessThan(first.result.value);
  });

  test('an abort or the clock ends the whole path', async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, onIteration: () => controller.abort() };
    const aborted = await path(wide, noisy, { l2: [0.1, 0.01, 0], ...options });
    expect(aborted.map(({ result }) => result.status)).toEqual(['aborted']);
    const late = await path(wide, noisy, { maxSeconds: 0 });
    expect(late.map(({ result }) => result.status)).toEqual(['max-time']);
  });

  test.each([
    [/'l2' has 2 values, but 'l1' has 1/, { l2: [1, 2], l1: [1] }],
    [/must be 'auto' or a number/, { l2: [1, 2], l1: 'auto' }],
    [/'l1Ratio' sets both/, { l2: 1, l1Ratio: 0.5 }],
    [/'steps' needs/, { l2: [1], steps: 3 }],
    [/'l2' must be/, { l2: [] }],
    [/'l1' must be/, { l1: [1, -1] }],
    [/Unknown option 'folds'/, { folds: 3 }],
  ])('refuses: %s', async (message, options) => {
    await expect(fitLinearPath(X, y, options)).rejects.toThrow(message);
  });
});

describe('fitLinearCV', () => {
  test('leave-one-out scores match the closed form, with weights', async () => {
    const [x, targets, sampleWeight] = [
      [1, 2, 3, 4, 9],
      [2, 1, 5, 3, 100],
      [1, 2, 1, 3, 0],
    ];
    const sum = (term, skip = -1) =>
      sampleWeight.reduce((total, weight, i) => (i === skip ? total : total + weight * term(i)), 0);
    const slope = (l2, skip) =>
      sum((i) => x[i] * targets[i], skip) / sum((i) => x[i] ** 2 + l2, skip);
    const score = (l2) => sum((i) => (slope(l2, i) * x[i] - targets[i]) ** 2 / 2) / sum(() => 1);
    const l2 = [30, 1, 0];
    const rows = x.map((value) => [value]);
    const model = await chosen(rows, targets, { l2, folds: 4, sampleWeight, intercept: false });
    const losses = model.scores.map(({ loss }) => loss);
    expectClose(losses, l2.map(score), 1e-3);
    expect(score(model.l2)).toBe(Math.min(...l2.map(score)));
    expectClose(model.weights, [slope(model.l2)], 1e-4);
  });

  test('the lasso settles inside its grid, and is refitted on every row', async () => {
    const model = await chosen(wide, noisy, { l1: 'auto', steps: 5, folds: 3 });
    expect(model.l1).toBeLessThan(model.scores[0].l1);
    expect(model.l1).toBeGreaterThan(model.scores[4].l1);
    expect(model.scores.every(({ converged }) => converged)).toBe(true);
    const direct = owned(await fitLinear(wide, noisy, { l1: model.l1 }));
    expectClose(model.weights, direct.weights.dataSync(), 2e-3);
  });

  test('the seed decides the scores', async () => {
    const labels = noisy.map((value) => (value > 1 ? 'high' : value > -1 ? 'middle' : 'low'));
    const scores = async (seed) =>
      (await chosen(wide, labels, { loss: 'softmax', l2: 1, folds: 2, seed })).scores;
    expect(await scores(1)).toEqual(await scores(1));
    expect(await scores(1)).not.toEqual(await scores(2));
  });

  test('an abort keeps the scores that were complete, and says so', async () => {
    const controller = new AbortController();
    let fits = 0;
    const onIteration = ({ iteration }) => iteration === 1 && ++fits === 3 && controller.abort();
    const options = { l2: [1, 0.1, 0.01], folds: 2, signal: controller.signal, onIteration };
    const { scores, l2, result } = await chosen(wide, noisy, options);
    expect([scores.length, l2, result.status, result.converged]).toEqual([1, 1, 'aborted', false]);
    expect(result.message).toMatch(/after 1 of 3 penalties/);
  });

  test('folds share each class evenly', () => {
    const labels = range(30, (row) => row % 10 === 0);
    const folds = assignFolds(new Float64Array(30).fill(1), findClasses(labels), {
      folds: 3,
      seed: 5,
    });
    const count = (fold, label) => labels.filter((l, row) => l === label && folds[row] === fold);
    for (const fold of [0, 1, 2]) {
      expect([count(fold, true).length, count(fold, false).length]).toEqual([1, 9]);
    }
  });

  test('refuses too few rows, in all or of a class', async () => {
    await expect(fitLinearCV(X, y)).rejects.toThrow(/5 folds need as many rows/);
    const options = { loss: 'logistic', folds: 2 };
    await expect(fitLinearCV(X, [0, 0, 0, 1], options)).rejects.toThrow(/one row has the label 1/);
  });
});
