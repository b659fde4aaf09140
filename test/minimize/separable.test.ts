import * as tf from '@tensorflow/tfjs';
import { minimize, minimizeFloat64 } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { separableChecks } from '../backends/separable-cases.js';
import { isInside, projectedGradient } from '../fixtures/bounded/problem.js';
import { BOUNDED } from '../fixtures/bounded/problems.js';
import { dot, normal, range, uniform } from '../fixtures/numbers.js';
import { rescaled } from '../fixtures/rescaled.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import { minimizeTensors, SOLVERS, separable } from './robustness/solvers.js';

useWasmWithoutLeaks();

for (const [title, check] of Object.entries(separableChecks)) test(title, check);

describe.each(SOLVERS)('$name', ({ solve, round }) => {
  test('x + 1/x is minimised on the right of its pole', async () => {
    const f = separable(
      (x) => x + 1 / x,
      (x) => 1 - 1 / x ** 2,
    );
    const tensors = (x) => x.add(x.reciprocal()).sum();
    const { x, status } = await solve({ f, tensors }, [1500], { bounds: { lower: 0 } });
    expect(status).toBe('converged');
    expectClose(x, [1], 1e-3);
  });

  test('a linear objective ends in a corner, with a projected gradient of 0', async () => {
    const f = separable(
      (x, i) => (i % 2 ? -x : x),
      (_, i) => (i % 2 ? -1 : 1),
    );
    const bounds = { lower: 0.1, upper: 0.7 };
    const result = await solve({ f }, [0.3, 0.4, 9, -9], { bounds });
    const x = [0.1, 0.7, 0.1, 0.7].map(round);
    expect(result).toMatchObject({ status: 'converged', gradientNorm: 0, x });
  });

  test('a start that is already the best corner is no cause for alarm', async () => {
    const f = separable(
      (x) => x,
      () => 1,
    );
    const result = await solve({ f }, [0, 0], { bounds: { lower: 0 } });
    expect(result).toMatchObject({ status: 'converged', x: [0, 0], iterations: 0 });
    expect(result.message).not.toMatch(/saddle/);
  });

  test('an open side can still be unbounded', async () => {
    const f = separable(
      (x) => -x,
      () => -1,
    );
    expect((await solve({ f }, [1], { bounds: { lower: 0 } })).status).toBe('unbounded');
  });

  test('an entropy, whose gradient is infinite at the bound, has its minimum inside', async () => {
    const costs = [1, 3, 6, 9];
    const f = separable(
      (x, i) => x * (Math.log(x) + costs[i]),
      (x, i) => Math.log(x) + 1 + costs[i],
    );
    const { x, status } = await solve({ f }, [1, 1, 1, 1], { bounds: { lower: 0 } });
    expect(status).toBe('converged');
    const ratios = x.map((entry, i) => entry / Math.exp(-1 - costs[i]));
    expectClose(ratios, [1, 1, 1, 1], 1e-2);
  });

  test('l1 shrinks each variable by the soft threshold, and is part of the value', async () => {
    const centre = [3, -0.5, 0.9, -4];
    const f = separable(
      (x, i) => (x - centre[i]) ** 2 / 2,
      (x, i) => x - centre[i],
    );
    const { x, value, status } = await solve({ f }, [-1, 1, 1, 1], { l1: 1 });
    expect(status).toBe('converged');
    expect(x).toEqual([expect.closeTo(2, 4), 0, 0, expect.closeTo(-3, 4)]);
    expect(value).toBeCloseTo(0.5 + 0.125 + 0.405 + 0.5 + 5, 5);
  });
});

const SMALL = BOUNDED.filter(({ x0, name }) => x0.length <= 100 && !/Meyer|Biggs/.test(name));

test.each(SMALL)('$name is solved from within its bounds, in any units', (problem) => {
  for (const decades of [0, 12]) {
    const { f, x0, lower, upper, original } = rescaled(problem, problem.name.length, decades);
    const watched = (x, gradient) => {
      if (!isInside(x, { lower, upper })) throw new Error(`${x} is outside the bounds`);
      return f(x, gradient);
    };
    const result = minimizeFloat64(watched, x0, { bounds: { lower, upper } });
    expect(result.status).toBe('converged');
    const [x, gradient] = [original(result.x), new Float64Array(x0.length)];
    const value = problem.f(x, gradient);
    const norm = Math.hypot(...projectedGradient(x, gradient, problem));
    expect(norm).toBeLessThan(1e-4 * Math.max(1, value));
  }
});

test.each(range(12, (seed) => seed))(
  'a lasso in a box matches coordinate descent, seed %d',
  (seed) => {
    const [next, share] = [normal(seed), uniform(seed)];
    const [rows, n] = [10 + 5 * seed, 30];
    const shared = range(rows, next);
    const columns = range(n, () => shared.map((entry) => entry + next()));
    const y = range(rows, (i) => 3 * columns[0][i] - 2 * columns[1][i] + next());
    const l1 = range(n, (j) => (j === 5 ? 0 : 0.3 * rows * share()));
    const lower = range(n, (j) => [-Infinity, -1, 0, 0.1][j % 4]);
    const upper = range(n, (j) => [2, Infinity, 0.1][j % 3]);
    const residuals = (x) =>
      y.map(
        (entry, i) =>
          dot(
            columns.map((c) => c[i]),
            x,
          ) - entry,
      );

    const best = lower.map((least) => Math.max(least, 0));
    const r = residuals(best);
    for (let sweep = 0; sweep < 3000; sweep++) {
      for (const [j, column] of columns.entries()) {
        const curvature = dot(column, column);
        const free = best[j] - dot(column, r) / curvature;
        const shrunk = Math.sign(free) * Math.max(Math.abs(free) - l1[j] / curvature, 0);
        const step = Math.min(Math.max(shrunk, lower[j]), upper[j]) - best[j];
        best[j] += step;
        for (let i = 0; i < rows; i++) r[i] += step * column[i];
      }
    }
    const f = (x, gradient) => {
      const errors = residuals(x);
      gradient.set(columns.map((column) => dot(column, errors)));
      return dot(errors, errors) / 2;
    };
    const { x, status } = minimizeFloat64(f, range(n, next), { l1, bounds: { lower, upper } });
    expect(status).toBe('converged');
    expectClose(x, best, 1e-7);
    expect([...x].map((entry) => entry === 0)).toEqual(best.map((entry) => entry === 0));
  },
);

describe('in the form of x0', () => {
  interface Line {
    slope: tf.Tensor;
    offsets: tf.Tensor;
  }
  const start = (): Line => ({ slope: owned(tf.scalar(0)), offsets: owned(tf.zeros([2, 2])) });
  const objective = ({ slope, offsets }: Line) =>
    slope.sub(3).square().add(offsets.sub(3).square().sum());

  test('each part is a number or a tensor, and equal bounds fix a variable', async () => {
    const upper = { slope: 1, offsets: owned(tf.tensor2d([2, Infinity, 5, 0.5], [2, 2])) };
    const lower = { slope: 1, offsets: -Infinity };
    const l1 = { slope: 0, offsets: 1 };
    const { x } = await minimize(objective, start(), { bounds: { lower, upper }, l1 });
    expect(owned(x).slope.arraySync()).toBe(1);
    expectClose(x.offsets, [2, 2.5, 2.5, 0.5], 1e-6);
  });

  test.each([
    [{ bounds: { lower: 2, upper: 1 } }, /crossed.*bounds.lower is 2.*bounds.upper is 1/],
    [{ bounds: { lower: NaN } }, /bounds.lower is NaN/],
    [{ bounds: { upper: -Infinity } }, /bounds.upper is -Infinity/],
    [{ bounds: { upper: { slope: 1 } } }, /bounds.upper.*offsets/],
    [{ bounds: { min: 0 } }, /lower, upper/],
    [{ bounds: [0, 1] }, /lower, upper/],
    [{ l1: -1 }, /l1 is -1/],
  ])('%j is refused', async (options, message) => {
    await expect(minimize(objective, start(), options)).rejects.toThrow(message);
  });

  test('a bad entry is named by its place', async () => {
    const lower = { slope: 0, offsets: owned(tf.tensor2d([0, 0, 7, 0], [2, 2])) };
    await expect(minimize(objective, start(), { bounds: { lower, upper: 5 } })).rejects.toThrow(
      /bounds.lower.offsets\[1, 0\] is 7/,
    );
    const short = { lower: vector([0, 0]) };
    await expect(minimizeTensors((x) => x.sum(), [1, 2, 3], { bounds: short })).rejects.toThrow(
      /bounds.lower.*\[3\].*\[2\]/,
    );
    expect(() => minimizeFloat64(() => 0, [1, 2], { bounds: { upper: [3, NaN] } })).toThrow(
      /bounds.upper\[1\] is NaN/,
    );
  });
});

test('an objective that reads x never sees a start outside the bounds', async () => {
  const seen = [];
  const f = (x) => {
    seen.push(...x.dataSync());
    return x.sub(3).square().sum();
  };
  const { x } = await minimize(f, vector([-5, 9]), { bounds: { lower: 1, upper: 4 } });
  expectClose(owned(x).dataSync(), [3, 3], 1e-4);
  expect([Math.min(...seen), Math.max(...seen)]).toEqual([1, 4]);
});
