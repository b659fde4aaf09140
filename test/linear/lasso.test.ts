import fc from 'fast-check';
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { expect, test } from 'vitest';
import { dot, normal, range, toCsr } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fitted = async (X, y, options = {}) =>
  owned(await fitLinear(X, y, { precision: 'float32', ...options }));

function problem(rows, columns, seed) {
  const next = normal(seed);
  const X = range(rows, () => range(columns, () => Math.fround(next())));
  return { X, y: X.map((row) => 2 * row[0] - row[columns - 1] + next()) };
}

test('on orthogonal columns a lasso is soft thresholding, with an exact zero', async () => {
  const X = range(3, (i) => range(3, (j) => +(i === j)));
  const { weights, result } = await fitted(X, [3, 0.5, -2], { l1: 1 / 3, intercept: false });
  expect(result.status).toBe('converged');
  expectClose(weights, [2, 0, -1], 1e-5);
  expect(weights.arraySync()[1]).toBe(0);
});

test('the weights meet the conditions for a minimum, however many columns wait to join', () =>
  fc.assert(
    fc.asyncProperty(fc.nat(1e4), fc.constantFrom(2, 15, 700), async (seed, columns) => {
      const [l1, l2] = [0.15, 0.02];
      const { X, y } = problem(50, columns, seed);
      const model = await fitted(owned(SparseMatrix.fromCSR(toCsr(X))), y, { l1, l2 });
      expect(model.result.status).toBe('converged');
      const w = model.weights.arraySync();
      const residuals = X.map((row, i) => (dot(row, w) + model.intercept - y[i]) / X.length);
      for (const [j, weight] of w.entries()) {
        const slope = l2 * weight + X.reduce((sum, row, i) => sum + row[j] * residuals[i], 0);
        const excess =
          weight === 0 ? Math.abs(slope) - l1 : Math.abs(slope + l1 * Math.sign(weight));
        expect(excess).toBeLessThan(1e-4);
      }
    }),
    { seed: 1, numRuns: 8 },
  ));

test('limits and progress span the whole fit', async () => {
  const { X, y } = problem(30, 60, 3);
  const seen = [];
  const onIteration = ({ iteration }) => seen.push(iteration);
  const { result } = await fitted(X, y, { l1: 0.01, maxIterations: 40, onIteration });
  expect(result).toMatchObject({
    status: 'max-iterations',
    iterations: 40,
    message: expect.stringContaining('(40)'),
  });
  expect(seen).toEqual(range(40, (i) => i + 1));
});

test('a throw in the middle leaks nothing', async () => {
  const { X, y } = problem(30, 60, 3);
  const onIteration = ({ iteration }) => {
    if (iteration === 25) throw new Error('enough');
  };
  await expect(fitLinear(X, y, { l1: 0.01, onIteration, precision: 'float32' })).rejects.toThrow(
    'enough',
  );
});
