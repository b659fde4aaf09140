import { minimizeFloat64 } from 'tfjs-cg/float64';
import { expect, it } from 'vitest';
import { MGH, startAt } from '../fixtures/mgh/problems.js';

// From these far starts, variables of very different sizes make a slope look like a minimum.

it.each([0, 10])("reaches the minimum of Powell's badly scaled function, memory %i", (memory) => {
  const result = minimizeFloat64(MGH[2].f, startAt(MGH[2], 10), { memory });
  expect(result.status).toBe('converged');
  expect(result.value).toBeLessThan(1e-12);
});

it("descends Meyer's function, and claims no minimum but the published one", () => {
  const meyer = MGH[9];
  const start = startAt(meyer, 100);
  const result = minimizeFloat64(meyer.f, start, { memory: 10 });
  expect(result.value).toBeLessThan(1e-6 * meyer.f(start, [0, 0, 0]));
  const isAtMinimum = Math.abs(result.value / 87.945855171 - 1) < 1e-8;
  expect(result.converged, `${result.status} at f = ${result.value}`).toBe(isAtMinimum);
});
