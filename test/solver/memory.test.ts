import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, minimizeFloat64 } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { inFloat64, ruleChecks } from '../backends/rule-cases.js';
import { dot, range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

describe('in float64', () => {
  for (const [title, check] of Object.entries(ruleChecks(inFloat64, 1e-12))) it(title, check);
});

const curvatures = range(50, (i) => 10 ** (i / 10));
const reciprocals = curvatures.map((curvature) => 1 / curvature);
const zeros = range(50, () => 0);
const ones = range(50, () => 1);

function bowl(x, gradient) {
  gradient.set(x.map((xi, i) => curvatures[i] * (xi - 1)));
  return (
    dot(
      gradient,
      x.map((xi) => xi - 1),
    ) / 2
  );
}

describe('memory', () => {
  it('steps as the textbook two-loop recursion does, when β is 0', () => {
    const options = { memory: 3, method: () => 0 };
    const xs = range(9, (k) => [
      ...minimizeFloat64(bowl, zeros, { ...options, maxIterations: k }).x,
    ]);
    const minus = (a, b, factor = 1) => a.map((entry, i) => entry - factor * b[i]);
    const stiffened = (s) => s.map((entry, i) => curvatures[i] * entry);
    const steps = [6, 5, 4].map((k) => minus(xs[k + 1], xs[k]));

    let q = stiffened(minus(xs[7], ones));
    const alphas = steps.map((s) => {
      const alpha = dot(s, q) / dot(s, stiffened(s));
      q = minus(q, stiffened(s), alpha);
      return alpha;
    });
    const y = stiffened(steps[0]);
    q = q.map((entry) => (entry * dot(steps[0], y)) / dot(y, y));
    for (const k of [2, 1, 0]) {
      const s = steps[k];
      q = minus(q, s, dot(stiffened(s), q) / dot(s, stiffened(s)) - alphas[k]);
    }
    const step = minus(xs[7], xs[8]);
    expect(dot(step, q) / Math.sqrt(dot(step, step) * dot(q, q))).toBeCloseTo(1, 12);
  });

  it('is suggested, with a preconditioner, by a run that ends on a limit', () => {
    expect(minimizeFloat64(bowl, zeros, { maxIterations: 2 }).message).toMatch(/memory.*precond/);
  });
});

describe('a preconditioner', () => {
  const options = { relativeGradientTolerance: 1e-6, memory: 0 };
  const divide = (g) => g.map((entry, i) => entry / curvatures[i]);

  it.each([[reciprocals], [divide]])('that is exact solves a quadratic in a step', (exact) => {
    const result = minimizeFloat64(bowl, zeros, { ...options, preconditioner: exact });
    expect(result).toMatchObject({ converged: true, iterations: 1 });
    expectClose(result.x, ones, 1e-9);
  });

  it('takes the structure of x on tensors', async () => {
    const [x0, stiffness] = [{ w: vector(zeros) }, vector(curvatures)];
    const objective = ({ w }) => w.sub(1).square().mul(stiffness).sum();
    for (const preconditioner of [
      { w: vector(reciprocals) },
      ({ w }) => ({ w: w.div(stiffness) }),
    ]) {
      const { x, iterations } = await minimize(objective, x0, { ...options, preconditioner });
      expectClose(owned(x).w, ones, 1e-5);
      expect(iterations).toBe(1);
    }
  });

  it('acts on the weights of a linear model', async () => {
    const X = [
      [1000, 0],
      [0, 1],
      [-1000, 0],
      [0, -1],
    ];
    const preconditioner = vector([2e-6, 2]);
    const model = owned(await fitLinear(X, [1003, 5, -997, 1], { ...options, preconditioner }));
    expectClose([...model.weights.dataSync(), model.intercept], [1, 2, 3], 1e-2);
    expect(model.result.iterations).toBe(1);
  });

  it('is refused unless it fits x and is positive', async () => {
    const run = (preconditioner) => () => minimizeFloat64(bowl, zeros, { preconditioner });
    expect(run([1, 2])).toThrow(/preconditioner has 2 entries. Give it 50/);
    expect(run(zeros)).toThrow(/finite numbers above 0/);
    expect(run((g) => g.map((entry) => -entry))).toThrow(/positive definite/);
    const onTensors = (preconditioner) =>
      minimize((x) => x.square().sum(), vector([1, 2]), { preconditioner });
    await expect(onTensors(vector([1]))).rejects.toThrow(/must have shape \[2\]/);
    await expect(onTensors(vector([1, NaN]))).rejects.toThrow(/finite numbers above 0/);
    await expect(onTensors(tf.neg)).rejects.toThrow(/positive definite/);
  });
});

it("refuses a user's rule that returns no number, and restarts on NaN", () => {
  expect(() => minimizeFloat64(bowl, zeros, { method: () => undefined })).toThrow(/return β/);
  const after = (beta) => minimizeFloat64(bowl, zeros, { method: () => beta, maxIterations: 5 }).x;
  expect(after(NaN)).toEqual(after(0));
});
