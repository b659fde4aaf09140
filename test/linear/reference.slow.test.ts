import { selectBackend } from 'tfjs-cg';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkAgainstReference, objectiveAt, referenceCases } from './reference/check.js';

beforeAll(() => selectBackend('wasm'));

it("computes the reference's objective from the reference's coefficients", () => {
  for (const reference of referenceCases) {
    const objective = objectiveAt(reference, reference.weights, reference.intercept);
    expect(objective / reference.objective, reference.name).toBeCloseTo(1, 9);
  }
});

describe.each([
  ['dense', 'float32'],
  ['sparse', 'float32'],
  ['dense', 'auto'],
] as const)('fitLinear on %s rows, with precision %s', (layout, precision) => {
  for (const reference of referenceCases) {
    it(`matches ${reference.source}: ${reference.name}`, () =>
      checkAgainstReference(reference, layout, precision));
  }
});
