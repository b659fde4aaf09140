import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { float64Device } from '../../src/device/float64/index.js';
import { hostCsr } from '../../src/device/sparse/sparse-matrix.js';
import { hostDesign } from '../../src/glm/host-rows.js';
import { choosePlan } from '../../src/glm/plan.js';
import { standardize } from '../../src/glm/standardize.js';
import { measureStatistics } from '../../src/glm/statistics.js';
import { dot, normal, range, toCsr, uniform } from '../fixtures/numbers.js';
import { syntheticText } from '../fixtures/synthetic.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fitted = async (X, y, options = {}) =>
  owned(await fitLinear(X, y, { precision: 'float32', ...options }));
const sparse = (rows) => owned(SparseMatrix.fromCSR(toCsr(rows)));

async function routeOf(X, ridge) {
  const statistics = await measureStatistics(hostDesign(X, float64Device));
  return choosePlan(statistics, { device: float64Device, l1: 0, ridge, intercept: true }).route;
}

describe.each([
  ['rows', (rows) => rows],
  ['a sparse matrix', sparse],
])('raw %s', (_, features) => {
  test.each([3, 300])('of %i columns, from a year to a population, need no care', async (count) => {
    const next = normal(count);
    const sizes = range(count, (j) => [8, 1e7, 1e-4][j % 3]);
    const rows = range(900, () => sizes.map((size) => Math.fround(size * (next() + 250))));
    const weights = sizes.map((size) => (1 + Math.abs(next())) / size);
    const y = rows.map((row) => dot(row, weights));
    const model = await fitted(features(rows), y);
    expect(model.result.status).toBe('converged');
    const ratios = model.weights.arraySync().map((weight, j) => weight / weights[j]);
    expectClose(ratios, new Array(count).fill(1), 1e-4);
  });

  test('with a repeated and a constant column get the weights of least norm', async () => {
    const rows = range(20, (i) => [i, 2 * i, 7]);
    const model = await fitted(
      features(rows),
      range(20, (i) => 5 * i + 3),
    );
    expectClose([...model.weights.arraySync(), model.intercept], [1, 2, 0, 3], 1e-4);
  });
});

test('the gradient reported is that of the objective as the caller wrote it', async () => {
  const next = normal(2);
  const rows = range(40, () => [2000 + 9 * next(), 50 * next(), next()]);
  const y = range(40, () => next());
  const { weights, intercept, result } = await fitted(rows, y, { l2: 0.1, maxIterations: 0 });
  const residuals = rows.map((row, i) => (dot(row, weights.arraySync()) + intercept - y[i]) / 40);
  const gradient = range(4, (j) => residuals.reduce((sum, r, i) => sum + r * (rows[i][j] ?? 1), 0));
  expect(result.gradientNorm / Math.hypot(...gradient)).toBeCloseTo(1, 4);
});

test('unit-length rows of text are left as they are', async () => {
  const X = hostCsr(owned(SparseMatrix.fromCSR(syntheticText(2000, 50_000, 40).csr)));
  expect(await routeOf(X, 1e-4)).toBe('row-space');
});

test('centring fills only the sparse columns that are mostly full', async () => {
  const next = uniform(4);
  const rows = range(200, (i) => range(400, (j) => (j === 0 ? i && 2000 + i : +(next() < 0.02))));
  const X = hostCsr(sparse(rows));
  expect(await routeOf(X, 0)).toBe('standardized');
  const sampleWeights = new Float64Array(X.rows).fill(1 / X.rows);
  expect(standardize(X, { sampleWeights, ridge: 0, intercept: true }).X.values.length).toBe(
    X.values.length + 1,
  );
});

describe('with no penalty', () => {
  test.each(['logistic', 'softmax'])('separable classes end a %s fit, and say so', async (loss) => {
    const X = owned(tf.tensor2d([[-2], [-1], [1], [3]]));
    const model = await fitted(X, [0, 0, 1, 1], { loss });
    expect(model.result).toMatchObject({
      status: 'unbounded',
      message: expect.stringMatching(/separable/),
    });
    expectClose(owned(model.predict(X)), [0, 0, 1, 1], 0);
  });

  test('a class that separates from the others is pointed out', async () => {
    const X = [[-5], [-4], [0], [1], [2], [3]];
    const { result } = await fitted(X, [0, 0, 1, 2, 1, 2], { loss: 'softmax' });
    expect(result.message).toMatch(/partly separable/);
  });
});
