import * as tf from '@tensorflow/tfjs';
import { minimize, minimizeFloat64 } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { CURVES, decay, leastSquares } from '../../fixtures/curves.js';
import { isPublishedMinimum } from '../../fixtures/mgh/minima.js';
import { sumOfSquares } from '../../fixtures/mgh/problem.js';
import { MGH } from '../../fixtures/mgh/problems.js';
import { normal, range } from '../../fixtures/numbers.js';
import { rescaled } from '../../fixtures/rescaled.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../../fixtures/tensors.js';
import { minimizeTensors, onTensors } from './solvers.js';

useWasmWithoutLeaks();

const SEEDS = 3;

/** All with default options. */
const WAYS = {
  float32: ({ tensors }, x0) => minimizeTensors(tensors, x0, { precision: 'float32' }),
  'the default precision': ({ tensors }, x0) => minimizeTensors(tensors, x0, {}),
  'float32 with a supplied gradient': ({ f }, x0) => minimizeTensors(onTensors(f), x0, {}),
  minimizeFloat64: async ({ f }, x0) => minimizeFloat64(f, x0),
};

function fitOf(curve, noise?) {
  const { observed, f } = leastSquares(curve, noise);
  const [t, y] = [vector(curve.times), vector(observed)];
  return { f, tensors: (p) => curve.tensors(tf.unstack(p), t).sub(y).square().sum() };
}

function expectFound({ status, message, x }, best, tolerance) {
  expect(status, message).toBe('converged');
  expectClose(
    best.map((entry, j) => x[j] / entry),
    best.map(() => 1),
    tolerance,
  );
}

describe.each(Object.entries(WAYS))('in %s', (_, solve) => {
  const UNITS = [1, 1e-3, 1e-6, 1e-9, 1e-12];

  test.each(UNITS)('a decay is fitted in time units of %d', async (unit) => {
    const curve = decay(unit);
    expectFound(await solve(fitOf(curve), curve.x0), curve.best, 1e-4);
  });

  test.each(UNITS)('a noisy decay has the same fit in time units of %d', async (unit) => {
    const errors = range(40, normal(3)).map((error) => 10 * error);
    // In these units the published iteration needs no help.
    const plain = leastSquares(decay(), (i) => errors[i]).f;
    const [a, tau, b] = minimizeFloat64(plain, decay().x0, { method: 'mprp' }).x;
    const fit = fitOf(decay(unit), (i) => errors[i]);
    expectFound(await solve(fit, decay(unit).x0), [a, tau * unit, b], 1e-4);
  });

  test('a line through x of 1e8 gets its intercept', async () => {
    const line = {
      times: [1e8, 2e8, 3e8, 4e8],
      best: [3e-8, 7],
      row: ([slope, intercept], t) => [slope * t + intercept, t, 1],
      tensors: ([slope, intercept], t) => t.mul(slope).add(intercept),
    };
    expectFound(await solve(fitOf(line), [0, 0]), line.best, 1e-4);
  });

  test('the chained Rosenbrock function is solved from a start of mixed sizes', async () => {
    const f = sumOfSquares((x) =>
      range(5, (i) => [
        [10 * (x[i + 1] - x[i] ** 2), ...x.map((_, j) => [-20 * x[i], 10][j - i] ?? 0)],
        [1 - x[i], ...x.map((_, j) => (j === i ? -1 : 0))],
      ]).flat(),
    );
    const tensors = (x) => {
      const [head, tail] = [x.slice(0, 5), x.slice(1)];
      return tail.sub(head.square()).square().mul(100).add(head.sub(1).square()).sum();
    };
    const { status, value } = await solve({ f, tensors }, [76, 97, 20, 120, 0.01, 1e4]);
    expect(status).toBe('converged');
    expect(Math.min(value, Math.abs(value - 3.97394))).toBeLessThan(1e-5);
  });

  test.each(Object.entries(CURVES))('%s is fitted in random units', async (name, curve) => {
    const fit = fitOf(curve);
    for (let seed = 0; seed < SEEDS; seed++) {
      const { f, x0, factors } = rescaled({ ...fit, x0: curve.x0 }, 100 * seed + name.length);
      const units = vector(factors);
      const result = await solve({ f, tensors: (z) => fit.tensors(z.div(units)) }, x0);
      const best = curve.best.map((entry, j) => entry * factors[j]);
      expectFound({ ...result, message: `seed ${seed}: ${result.message}` }, best, 1e-4);
    }
  });
});

test.each(['the default precision', 'minimizeFloat64'])(
  'growth by calendar year is fitted in %s',
  async (way) => {
    const [years, counts] = [range(5, (i) => 2011 + i), [255, 349, 449, 554, 658]];
    const f = sumOfSquares(([a, b, c]) =>
      years.map((year, i) => {
        const e = Math.exp(b * year + c);
        return [a * e - counts[i], e, a * e * year, a * e];
      }),
    );
    const tensors = (p) => {
      const [a, b, c] = tf.unstack(p);
      return b.mul(years).add(c).exp().mul(a).sub(counts).square().sum();
    };
    const result = await WAYS[way]({ f, tensors }, [1, 0, 0]);
    expect(result).toMatchObject({ status: 'converged', value: expect.closeTo(1238.33, 1) });
    expect(result.functionEvaluations).toBeLessThan(5000);
  },
);

test.each(MGH)('$name ends at a published minimum in random units', (problem) => {
  for (let seed = 0; seed < SEEDS; seed++) {
    const { f, x0 } = rescaled(problem, 1000 * seed + problem.number);
    const { status, value } = minimizeFloat64(f, x0);
    expect(status, `seed ${seed}`).toBe('converged');
    expect(isPublishedMinimum(problem.number, value), `seed ${seed}: ${value}`).toBe(true);
  }
});

test.each(['auto', 'float32'])(
  'a random objective is named, in precision %s',
  async (precision) => {
    const noisy = (x) =>
      x
        .sub(tf.randomNormal([3], 1, 0.1))
        .square()
        .sum();
    const { converged, message } = await minimizeTensors(noisy, [5, 5, 5], { precision });
    expect(converged).toBe(false);
    expect(message).toMatch(/not repeatable/);
  },
);

test('thousands of variables in random units are fitted', async () => {
  const n = 5000;
  const { factors } = rescaled({ x0: range(n, () => 0), f: () => 0 }, 1);
  const [units, target] = [vector(factors), vector(range(n, (i) => 2 + Math.sin(i)))];
  const objective = (z) => {
    const r = z.div(units).sub(target);
    return r
      .square()
      .sum()
      .add(
        r
          .slice(1)
          .sub(r.slice(0, n - 1))
          .square()
          .sum()
          .mul(5),
      );
  };
  const result = await minimize(objective, owned(tf.zeros([n])), { precision: 'float32' });
  const best = factors.map((factor, i) => factor * (2 + Math.sin(i)));
  expectFound({ ...result, x: owned(result.x).dataSync() }, best, 1e-3);
});
