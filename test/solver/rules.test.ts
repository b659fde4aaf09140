import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RULES } from '../../src/solver/beta.js';
import { dot } from '../fixtures/numbers.js';

function products(g, p, d, step = 1) {
  const y = g.map((value, i) => value - p[i]);
  const [gg, gp, pp, gd, dd] = [dot(g, g), dot(g, p), dot(p, p), dot(g, d), dot(d, d)];
  return { gg, gp, pp, gd, dd, gy: dot(g, y), dy: dot(d, y), yy: dot(y, y), step };
}

/** g·d for the direction that MPRP builds. */
function newSlope(inner, m) {
  return -inner.gg + RULES.mprp(inner, { m }) * inner.gd;
}

const entries = fc.array(
  fc.integer({ min: -1000, max: 1000 }).map((k) => k / 37),
  { minLength: 4, maxLength: 4 },
);
const anyM = fc.constantFrom(1e-30, 1e-4, 0.1, 0.5, 0.9);

test('MPRP descends by m‖g‖² for any vectors, and by ‖g‖² where g·d ≤ 0', () => {
  fc.assert(
    fc.property(entries, entries, entries, anyM, (g, p, d, m) => {
      const inner = products(g, p, d);
      fc.pre(inner.pp > 0);
      const share = inner.gd <= 0 ? 1 : m;
      expect(newSlope(inner, m)).toBeLessThanOrEqual((1e-14 - share) * inner.gg);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('the bound as the paper prints it, g·d < −‖g‖², has a counter-example', () => {
  const inner = products([1, 0], [0.5, 1], [1, -2]);
  expect(RULES.mprp(inner, { m: 0.5 })).toBeCloseTo(2 / 9, 15);
  expect(newSlope(inner, 0.5)).toBeCloseTo(-7 / 9, 15);
});

test('MPRP restarts where |g·p| is below m‖g‖² or above ‖g‖²', () => {
  expect(RULES.mprp(products([1, 0], [0.5, 1], [1, -2]), { m: 0.51 })).toBe(0);
  expect(RULES.mprp(products([1, 0], [-1.5, 1], [1, -2]), { m: 0.5 })).toBe(0);
});
