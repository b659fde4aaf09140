import { minimizeFloat64 } from 'tfjs-cg/float64';
import { expect, it } from 'vitest';
import { MGH, startAt } from '../fixtures/mgh/problems.js';

// From these far starts, variables of very different sizes make a slope look like a minimum.
it.each([
  { number: 3, factor: 10, memory: 0, minimum: 0 },
  { number: 3, factor: 10, memory: 10, minimum: 0 },
  { number: 10, factor: 100, memory: 10, minimum: 87.945855171 },
])('tells a slope from a minimum on problem $number, memory $memory', (row) => {
  const problem = MGH[row.number - 1];
  const result = minimizeFloat64(problem.f, startAt(problem, row.factor), { memory: row.memory });
  const isAtMinimum = result.value - row.minimum <= 1e-12 + 1e-8 * row.minimum;
  expect(result.converged, `${result.status} at f = ${result.value}`).toBe(isAtMinimum);
});
