import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { atSize, MGH, startAt } from '../bench/mgh/problems.js';
import published from '../bench/mgh/published.json';

const valueAt = (problem, x) => problem.f(x, new Float64Array(x.length));

test('the problems are numbered 1 to 35', () => {
  expect(MGH.map(({ number }) => number)).toEqual(Array.from({ length: 35 }, (_, k) => k + 1));
});

test('values at the starts are the published ones', () => {
  for (const [number, n, m, factor, value, tolerance] of published.starts) {
    const problem = number < 20 ? MGH[number - 1] : atSize(number, n, m);
    const error = Math.abs(valueAt(problem, startAt(problem, factor)) - value);
    // The sources' own cancellation in the trigonometric problem exceeds their printed digits.
    const allowed = Math.max(tolerance, number === 26 ? 1e-9 : 0) * value + 1e-20;
    expect(error, `${problem.name}, n = ${n}, ${factor} x0`).toBeLessThanOrEqual(allowed);
  }
});

test('values at the published minimisers are the published minima', () => {
  for (const [number, value, x] of published.minima.filter((minimum) => minimum[2])) {
    const error = Math.abs(valueAt(MGH[number - 1], x) - value);
    expect(error, `problem ${number}`).toBeLessThanOrEqual(1e-5 * value + 1e-8);
  }
});

describe('gradients match central differences', () => {
  const resized = MGH.slice(19).map(({ number }) => atSize(number, 16));
  test.each([...MGH, ...resized])('$name, n = $x0.length', (problem) => {
    const n = problem.x0.length;
    const shifts = fc.array(fc.integer({ min: -100, max: 100 }), { minLength: n, maxLength: n });
    const property = fc.property(shifts, (shift) => {
      const scales = problem.x0.map((entry) => Math.abs(entry) || 1);
      const x = problem.x0.map((entry, j) => entry + (scales[j] * shift[j]) / 1000);
      const gradient = new Float64Array(n).fill(Number.NaN);
      const value = problem.f(x, gradient);
      for (let j = 0; j < n; j++) {
        const h = 1e-6 * scales[j];
        const moved = (step) => valueAt(problem, x.with(j, x[j] + step));
        const error = Math.abs((moved(h) - moved(-h)) / (2 * h) - gradient[j]);
        expect(error).toBeLessThanOrEqual(1e-6 * Math.abs(gradient[j]) + (1e-13 * value) / h);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 10 });
  });
});

test('a size that a problem does not have is refused', () => {
  expect(() => atSize(1, 100)).toThrow(/does not scale/);
  expect(() => atSize(22, 10)).toThrow(/multiple of 4/);
});
