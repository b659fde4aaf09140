import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PRECISIONS } from '../../src/core/precision.js';
import { finishedReading, runSync } from '../../src/core/task.js';
import { ValueNoise } from '../../src/solver/line-search/value-noise.js';
import { findWolfeStep } from '../../src/solver/line-search/wolfe.js';

function search(phi, firstStep, rules, precision = PRECISIONS.float64) {
  let probes = 0;
  const line = {
    origin: { step: 0, ...phi(0) },
    resolution: 1e-16,
    horizon: precision.horizon,
    *probe(step) {
      probes++;
      yield finishedReading([]);
      return { step, ...phi(step) };
    },
  };
  const noise = new ValueNoise(precision, true);
  const { sigma = 0.1 } = rules ?? {};
  const usual = { delta: 1e-4, sigma, laterSigma: sigma, strong: true, polish: 'never' };
  const settings = { ...usual, ...rules };
  return {
    ...runSync(findWolfeStep(line, firstStep, settings, noise)),
    probes,
    origin: line.origin,
  };
}

const exponent = (min, max) => fc.integer({ min, max }).map((k) => 10 ** (k / 2));

/** Functions that slope down at 0 and are bounded below; `c` bends them. */
const shapes = {
  parabola: (a, c) => [(a - c) ** 2, 2 * (a - c)],
  quartic: (a, c) => [(a - c) ** 4, 4 * (a - c) ** 3],
  exponential: (a, c) => [Math.exp(a / c) - (3 * a) / c, (Math.exp(a / c) - 3) / c],
  'flat tail': (a, c) => [-a / (a * a + c), (a * a - c) / (a * a + c) ** 2],
  wavy: (a, c) => [(a - c) ** 2 - Math.sin(9 * a), 2 * (a - c) - 9 * Math.cos(9 * a)],
  'edge of a domain': (a, c) => [-Math.log(c - a) - (5 * a) / c, 1 / (c - a) - 5 / c],
  'nearly a kink': (a, c) => [Math.hypot(a - c, 1e-3), (a - c) / Math.hypot(a - c, 1e-3)],
};

describe.each([
  ['strong Wolfe', true],
  ['Wolfe', false],
])('the %s search', (_, strong) => {
  test.each(Object.keys(shapes))('meets its conditions on the shape: %s', (name) => {
    const constants = fc.constantFrom([1e-4, 0.1], [0.01, 0.1], [1e-4, 0.9], [0.3, 0.4]);
    const polish = fc.constantFrom('never', 'parabolas', 'roughly', 'always');
    const inputs = [exponent(-2, 3), exponent(-12, 12), exponent(-40, 40), constants, polish];
    fc.assert(
      fc.property(...inputs, (c, firstStep, scale, [delta, sigma], polish) => {
        const phi = (step) => {
          const [value, slope] = shapes[name](step, c);
          return { value: scale * value, slope: scale * slope };
        };
        const { point, origin, failure } = search(phi, firstStep, { delta, sigma, strong, polish });
        expect(failure).toBeUndefined();
        const rounding = 1e-14 * Math.abs(origin.value);
        expect(point.value).toBeLessThanOrEqual(
          origin.value + delta * point.step * origin.slope + rounding,
        );
        expect(point.slope).toBeGreaterThanOrEqual(sigma * origin.slope);
        if (strong) expect(point.slope).toBeLessThanOrEqual(-sigma * origin.slope);
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  test.each([
    ['have no digits left', (a) => Math.fround(1e9 + (a - 3) ** 2)],
    ['are wrong by 1%', (a) => 1000 + (a - 3) ** 2 + (a > 0 ? 15 + 5 * Math.sin(1e9 * a) : 0)],
  ])('goes by the slope where float32 values %s', (_, value) => {
    const phi = (step) => ({ value: value(step), slope: 2 * (step - 3) });
    const { point, failure } = search(phi, 100, { strong }, PRECISIONS.float32);
    expect(failure).toBeUndefined();
    expect(point.slope).toBeGreaterThanOrEqual(-0.6);
    expect(point.slope).toBeLessThanOrEqual(strong ? 0.6 : 6);
  });
});

test('polishing finds the exact minimum of a parabola with one more probe', () => {
  const phi = (step) => ({ value: (step - 3) ** 2, slope: 2 * (step - 3) });
  const { point, probes } = search(phi, 2.9, { polish: 'parabolas' });
  expect(point.step).toBeCloseTo(3, 12);
  expect(probes).toBe(2);
});

test('a line that falls for ever is unbounded after a few probes', () => {
  const { failure, probes } = search((step) => ({ value: -step, slope: -1 }), 1, {});
  expect(failure).toBe('unbounded');
  expect(probes).toBeLessThan(20);
});
