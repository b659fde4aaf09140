import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dot, normal, range } from '../../fixtures/numbers.js';
import { useWasmWithoutLeaks } from '../../fixtures/tensors.js';
import { SOLVERS } from './solvers.js';

useWasmWithoutLeaks();

const RUNS = { seed: 1, numRuns: 60 };

/** Functions of one variable that are bounded below, each as [value, slope]. */
const SHAPES = [
  (t) => [t * t, 2 * t],
  (t) => [t ** 4, 4 * t ** 3],
  (t) => [Math.hypot(1, t), t / Math.hypot(1, t)],
  (t) => [Math.log1p(t * t), (2 * t) / (1 + t * t)],
  (t) => [Math.sin(3 * t), 3 * Math.cos(3 * t)],
];

const powerOfTen = (min, max) => fc.integer({ min, max }).map((exponent) => 10 ** exponent);

const recipes = fc.record({
  seed: fc.nat(1e6),
  n: fc.integer({ min: 1, max: 8 }),
  shapes: fc.array(fc.nat(SHAPES.length - 1), { minLength: 1, maxLength: 8 }),
  height: powerOfTen(-12, 12),
  width: powerOfTen(-6, 6),
  offset: fc.constantFrom(0, -3, 1e4),
  distance: powerOfTen(-2, 2),
});

/** Shapes along random directions, in a shallow bowl. `unit` is it at height 1 and width 1. */
function build({ seed, n, shapes, height, width, offset, distance }) {
  const next = normal(seed);
  const terms = shapes.map((k) => ({ shape: SHAPES[k], row: range(n, next), shift: next() }));
  const unit = (u) => {
    const slopes = u.map((entry) => 0.2 * entry);
    let value = offset + 0.1 * dot(u, u);
    for (const { shape, row, shift } of terms) {
      const [part, slope] = shape(dot(row, u) + shift);
      value += part;
      for (let i = 0; i < n; i++) slopes[i] += slope * row[i];
    }
    return { value, slopes };
  };
  const at = (x) => unit(Array.from(x, (entry: number) => entry / width));
  const f = (x, gradient) => {
    const { value, slopes } = at(x);
    gradient.set(slopes.map((slope) => (slope * height) / width));
    return value * height;
  };
  return { f, at, start: range(n, () => Math.fround(next() * distance * width)) };
}

describe.each(SOLVERS)('$name', ({ solve, isFloat32 }) => {
  /** Checks what holds of every run, and returns the result with its true gradient norm. */
  async function run({ f, at, start }) {
    const tensors = tf.memory().numTensors;
    const result = await solve({ f }, start);
    expect(tf.memory().numTensors).toBe(tensors);
    expect([...result.x, result.value, result.gradientNorm].every(Number.isFinite)).toBe(true);
    const [before, after] = [at(start), at(result.x)];
    const rounding = (isFloat32 ? 1e-6 : 1e-14) * (1 + Math.abs(before.value));
    expect(after.value).toBeLessThanOrEqual(before.value + rounding);
    return { ...result, isStationary: Math.hypot(...after.slopes) < (isFloat32 ? 1e-2 : 1e-6) };
  }

  test('a smooth function at any scale converges to a stationary point', () =>
    fc.assert(
      fc.asyncProperty(recipes, async (recipe) => {
        expect(await run(build(recipe))).toMatchObject({ status: 'converged', isStationary: true });
      }),
      RUNS,
    ));

  test('NaNs at any moment leave a finite point and a true status', () =>
    fc.assert(
      fc.asyncProperty(
        recipes,
        fc.integer({ min: 2, max: 40 }),
        fc.constantFrom(1, 3, Infinity),
        fc.boolean(),
        async (recipe, first, count, inGradient) => {
          const problem = build(recipe);
          let calls = 0;
          const f = (x, gradient) => {
            const value = problem.f(x, gradient);
            const isSpoiled = ++calls >= first && calls < first + count;
            if (isSpoiled && inGradient) gradient[0] = NaN;
            return isSpoiled && !inGradient ? NaN : value;
          };
          const { status, isStationary } = await run({ ...problem, f });
          expect(['converged', 'non-finite']).toContain(status);
          if (status === 'converged') expect(isStationary).toBe(true);
        },
      ),
      RUNS,
    ));
});
