import * as tf from '@tensorflow/tfjs';
import { describe, expect, test } from 'vitest';
import { range } from '../../fixtures/numbers.js';
import { expectClose, useWasmWithoutLeaks } from '../../fixtures/tensors.js';
import { SOLVERS, separable } from './solvers.js';

useWasmWithoutLeaks();

const { abs, cosh, exp, log, sinh } = Math;

/** A function of each entry: its value, its slope and, if given, its form on tensors. */
const each = (value, slope, tensors?) => ({
  f: separable(value, slope),
  tensors: tensors && ((x) => tensors(x).sum()),
});

/** A function of (x, y) that returns its value and both slopes. */
const plane = (parts, tensors?) => ({
  f: ([x, y], gradient) => {
    const [value, ...slopes] = parts(x, y);
    gradient.set(slopes);
    return value;
  },
  tensors: tensors && ((point) => tensors(...tf.unstack(point))),
});

/** offset + scale × Σ wᵢ(xᵢ − 1)² */
const bowl = (weights, scale = 1, offset = 0) => ({
  f: separable(
    (x, i) => scale * weights[i] * (x - 1) ** 2 + (i === 0 ? offset : 0),
    (x, i) => scale * weights[i] * 2 * (x - 1),
  ),
  tensors: (x) => x.sub(1).square().mul(weights).sum().mul(scale).add(offset),
});

const square = each(
  (x) => x * x,
  (x) => 2 * x,
  tf.square,
);
const barrier = (a, b, edge = 0) =>
  each(
    (x) => a * x - b * log(x - edge),
    (x) => a - b / (x - edge),
    (x) => x.mul(a).sub(x.sub(edge).log().mul(b)),
  );
const rosenbrock = plane(
  (x, y) => [
    (3 - x) ** 2 + 100 * (y - x * x) ** 2,
    2 * (x - 3) - 400 * x * (y - x * x),
    200 * (y - x * x),
  ],
  (x, y) => x.sub(3).square().add(y.sub(x.square()).square().mul(100)),
);
const quartic = each(
  (x) => x ** 4 + (x - 1) ** 2,
  (x) => 4 * x ** 3 + 2 * (x - 1),
  (x) => x.square().square().add(x.sub(1).square()),
);
const UNITS = [1, 1e4, 1e8];

const MINIMA = [
  ['x − 10 ln x from near', barrier(1, 10), [1.6], [10]],
  ['x − 10 ln x from far', barrier(1, 10), [100], [10]],
  ['100x − ln x', barrier(100, 1), [1], [0.01]],
  ['a minimum a hair from the edge', barrier(1, 1e-4, 1), [3], [1.0001]],
  ['a curved valley', rosenbrock, [0.3, -0.8], [3, 9]],
  [
    'a value that starts at 0',
    each(
      (x) => x * x - 1,
      (x) => 2 * x,
      (x) => x.square().sub(1),
    ),
    [1, 1],
    [0, 0],
  ],
  ...[1e-23, 1, 1e7, 1e20].map((s) => [`a scale of ${s}`, bowl([1, 10], s), [0, 0], [1, 1]]),
  ['a far start', quartic, [1000], [0.5897545]],
  [
    'a value with no digits left',
    bowl(
      range(10, (i) => i + 1),
      1,
      1e8,
    ),
    range(10, () => 0),
    range(10, () => 1),
  ],
  [
    'variables in very different units',
    each(
      (x, i) => (x * UNITS[i] - 1) ** 2,
      (x, i) => 2 * UNITS[i] * (x * UNITS[i] - 1),
    ),
    [0, 0, 0],
    UNITS.map((unit) => 1 / unit),
  ],
  [
    'a start on a plateau',
    each(
      (x) => -exp(-((x - 1) ** 2)),
      (x) => 2 * (x - 1) * exp(-((x - 1) ** 2)),
    ),
    [9],
    [1],
  ],
  [
    'a start beside a maximum',
    each(
      (x) => (x * x - 1) ** 2,
      (x) => 4 * x * (x * x - 1),
    ),
    [1e-10],
    [1],
  ],
  [
    'a minimum at 1e6',
    each(
      (x) => (x - 1e6) ** 2,
      (x) => 2 * (x - 1e6),
    ),
    [0],
    [1e6],
  ],
];

const UNBOUNDED = [
  [
    '−x',
    each(
      (x) => -x,
      () => -1,
      tf.neg,
    ),
    [0],
  ],
  [
    'x³',
    each(
      (x) => x ** 3,
      (x) => 3 * x * x,
      (x) => x.square().mul(x),
    ),
    [-1],
  ],
  [
    '−exp x',
    each(
      (x) => -exp(x),
      (x) => -exp(x),
      (x) => x.exp().neg(),
    ),
    [0],
  ],
  ['−ln x', barrier(0, 1), [1]],
  [
    'x² − y',
    plane(
      (x, y) => [x * x - y, 2 * x, -1],
      (x, y) => x.square().sub(y),
    ),
    [1, 1],
  ],
  ['(x − 1.1)² − ln y', plane((x, y) => [(x - 1.1) ** 2 - log(y), 2 * (x - 1.1), -1 / y]), [0, 8]],
  [
    'a slanted valley',
    plane((x, y) => [(x - 2 * y) ** 2 - x - y, 2 * (x - 2 * y) - 1, -4 * (x - 2 * y) - 1]),
    [1, 1],
  ],
];

describe.each(SOLVERS)('$name', ({ solve, isFloat32, round }) => {
  test.each(MINIMA)('converges for %s', async (_, problem, start, minimum) => {
    const { status, x } = await solve(problem, start);
    expect(status).toBe('converged');
    const errors = x.map((entry, i) => (entry - minimum[i]) / (minimum[i] || 1));
    expectClose(
      errors,
      x.map(() => 0),
      isFloat32 ? 1e-4 : 1e-7,
    );
  });

  test.each(UNBOUNDED)('%s is unbounded', async (_, problem, start) => {
    const { status, value } = await solve(problem, start);
    expect(status).toBe('unbounded');
    expect(Number.isFinite(value)).toBe(true);
  });

  test.each([
    [
      'value NaN',
      each(
        () => NaN,
        () => 0,
        (x) => x.mul(NaN),
      ),
      [2],
    ],
    [
      'value +∞',
      each(
        () => Infinity,
        () => 0,
        (x) => x.add(Infinity),
      ),
      [2],
    ],
    [
      'gradient NaN',
      each(
        (x) => x * x,
        () => NaN,
      ),
      [2],
    ],
    ['x NaN', square, [NaN, 1]],
    ['x +∞', square, [Infinity, 1]],
  ])('a start with %s is returned as non-finite', async (_, problem, start) => {
    expect(await solve(problem, start)).toMatchObject({ status: 'non-finite', x: start });
  });

  test('a start at the minimum takes no step', async () => {
    expect(await solve(square, [0])).toMatchObject({ status: 'converged', iterations: 0, x: [0] });
  });

  test('the best point is kept at a kink', async () => {
    const { x } = await solve(
      each(abs, (x) => (x > 0 ? 1 : -1), tf.abs),
      [1.1],
    );
    expectClose(x, [0], 1e-6);
  });

  test('a gradient of the wrong sign is blamed promptly', async () => {
    const result = await solve(
      each(
        (x) => x * x,
        (x) => -2 * x,
      ),
      [1],
    );
    expect(result).toMatchObject({ status: 'line-search-failed', x: [1] });
    expect(result.message).toMatch(/Check the gradient/);
    expect(result.functionEvaluations).toBeLessThan(100);
  });

  test('the zero of a wrong gradient is not called a minimum', async () => {
    const result = await solve(
      each(
        (x) => (x - 1) ** 2,
        (x) => 2 * x - 1,
      ),
      [-2],
    );
    expect(result.message).toMatch(/Check the gradient/);
  });

  test('a tolerance out of reach ends promptly, at the minimum', async () => {
    const centres = [100, 100.125, 100.375];
    const problem = {
      f: ([x], gradient) => {
        for (const centre of centres) gradient[0] += 2 * (x - centre);
        return centres.reduce((sum, centre) => sum + (x - centre) ** 2, 0);
      },
      tensors: (x) => x.sub(centres).square().sum(),
    };
    const result = await solve(problem, [0], { gradientTolerance: 1e-20 });
    expect(result.status).toBe('precision-limit');
    expectClose(result.x, [300.5 / 3], 1e-4);
    expect(result.functionEvaluations).toBeLessThan(100);
  });

  test.each(['turns NaN', 'is aborted'])('a run that %s returns its last step', async (fate) => {
    const controller = new AbortController();
    const trials = [];
    const f = (x, gradient) => {
      const value = round(rosenbrock.f(x, gradient));
      trials.push({ x: Array.from(x), value });
      if (trials.length >= 12 && fate === 'is aborted') controller.abort();
      return trials.length >= 12 && fate === 'turns NaN' ? NaN : value;
    };
    const values = [];
    const onIteration = ({ value }) => values.push(value);
    const result = await solve({ f }, [0.3, -0.8], { onIteration, signal: controller.signal });
    expect(result.status).toBe(fate === 'turns NaN' ? 'non-finite' : 'aborted');
    expect(result).toMatchObject(trials.find(({ value }) => value === values.at(-1)));
  });

  test.runIf(!isFloat32).each([
    ['a scale of 1e-300', bowl([1, 10], 1e-300), [0, 0]],
    ['a scale of 1e300', bowl([1, 10], 1e300), [0, 0]],
    [
      'a gradient that falls from 1e303',
      each(
        (x) => cosh(x - 1),
        (x) => sinh(x - 1),
      ),
      [700, 2],
    ],
  ])('converges for %s', async (_, problem, start) => {
    const { status, x } = await solve(problem, start);
    expect(status).toBe('converged');
    expectClose(x, [1, 1], 1e-7);
  });
});
