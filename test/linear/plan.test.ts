import { fitLinear, loadLinearModel } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { choosePlan, type PlanInput } from '../../src/glm/plan.js';
import type { Statistics } from '../../src/glm/statistics.js';
import { normal, range } from '../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

/** Independent columns of mean 0 and variance 1. */
const TALL: Statistics = {
  rows: 5000,
  columns: 200,
  entries: 1e6,
  storage: 'dense',
  squaredMeanRow: 0,
  meanSquaredRow: 100,
  scale: 0,
  scaleSpread: 0,
  largestMeanSquare: 1,
  hiddenCurvature: 0,
  offsetSquares: 0,
  independence: 1,
};
const WIDE = { rows: 100, columns: 10_000 };
const THIN = { columns: 5000, storage: 'sparse' };
const WASM = { name: 'wasm', precision: 'float32' } as const;
const RIDGE: PlanInput = { device: WASM, l1: 0, ridge: 0.01, intercept: true };
const plan = (X, input = {}) => choosePlan({ ...TALL, ...X }, { ...RIDGE, ...input });

describe('choosePlan', () => {
  test.each([
    ['well-scaled columns', {}, {}, 'direct', 'none'],
    ['an l1 penalty', { independence: 0 }, { l1: 1 }, 'working-set', 'none'],
    [
      "a caller's preconditioner",
      { scaleSpread: 9 },
      { hasPreconditioner: true },
      'direct',
      'user',
    ],
    ['collinear columns', { independence: 0.01 }, {}, 'direct', 'cholesky'],
    [
      'columns too collinear to factor',
      { independence: 0, hasFactor: false },
      {},
      'whitened',
      'none',
    ],
    [
      'collinear columns in float32',
      { independence: 0 },
      { precision: 'float32' },
      'whitened',
      'none',
    ],
    ['few columns', { columns: 10, entries: 1e5, scaleSpread: 9 }, {}, 'direct', 'cholesky'],
    ['bounds', { independence: 0 }, { bounds: {} }, 'standardized', 'none'],
    ['too many collinear columns', { independence: 0.01, columns: 257 }, {}, 'direct', 'none'],
    ['mixed scales', { scaleSpread: 2 }, {}, 'standardized', 'none'],
    ['one huge column', { largestMeanSquare: 1e4 }, {}, 'standardized', 'none'],
    ['offsets', { offsetSquares: 50 }, {}, 'standardized', 'none'],
    ['offsets and no intercept', { offsetSquares: 50 }, { intercept: false }, 'direct', 'none'],
    ['offsets in a wide X', { ...WIDE, offsetSquares: 50 }, {}, 'centred', 'none'],
    ['a wide X', WIDE, {}, 'row-space', 'none'],
    ['a wide X and no penalty', WIDE, { ridge: 0 }, 'direct', 'none'],
    ['a wide X and a warm start', WIDE, { hasWarmStart: true }, 'direct', 'none'],
    ['a wide X and a custom loss', WIDE, { hasCustomLoss: true }, 'direct', 'none'],
    ['a wide X and a relative tolerance', WIDE, { relativeGradientTolerance: 0 }, 'direct', 'none'],
    ['a tall sparse X', THIN, {}, 'direct', 'jacobi'],
    [
      'a stiff mean row',
      { squaredMeanRow: 50, meanRow: { softening: 0.1 } },
      {},
      'direct',
      'mean-row',
    ],
    ['a soft mean row', { squaredMeanRow: 50, meanRow: { softening: 0.9 } }, {}, 'direct', 'none'],
  ])('routes %s', (_, X, input, route, preconditioner) => {
    expect(plan(X, input)).toMatchObject({ route, preconditioner });
  });

  test.each([
    [100, {}, {}],
    [41, THIN, {}],
    [20, {}, { l1: 1 }],
    [3, {}, { memory: 3 }],
    [0, {}, { method: 'mprp' }],
    [20, {}, { device: { ...WASM, launchesKernels: true } }],
  ])('keeps %d pairs for %j and %j', (pairs, X, input) => {
    expect(plan(X, input).pairs).toBe(pairs);
  });
});

describe('result.plan', () => {
  const next = normal(1);
  const X = range(200, () => range(3, next));
  const y = X.map(([a, b]) => a - b + next());

  test.each([
    ['direct', X, {}, 23],
    ['standardized', X.map(([a, b, c]) => [a, 1000 * b, c]), {}, 23],
    ['whitened', X.map(([a, b, c]) => [a, b, a + c / 1000]), { memory: 0 }, 0],
    ['working-set', X, { l1: 0.1 }, 20],
  ])('reports the %s route', async (route, rows, options, pairs) => {
    const { result } = owned(await fitLinear(rows, y, { ...options, precision: 'float32' }));
    const ran = { device: 'wasm', precision: 'float32', preconditioner: 'none' };
    expect(result.plan).toEqual({ ...ran, route, pairs });
  });

  test('stays out of a model file', async () => {
    const text = JSON.stringify(owned(await fitLinear(X, y)));
    expect(text).not.toContain('plan');
    expect(owned(loadLinearModel(text)).result.plan).toBeUndefined();
  });
});
