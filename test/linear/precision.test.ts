import { fitLinear, fitLinearCV, fitLinearPath, loadLinearModel } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { normal, range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fitted = async (...input) => owned(await fitLinear(...input));
const X = range(200, (i) => [Math.sin(i), Math.cos(3 * i)]);
const y = X.map(([a, b]) => a / 3 + b / 7 + 1);
const square = (z, t) => z.sub(t).square();

describe('precision', () => {
  test('is float64 for small data, whose digits are kept through a file', async () => {
    const model = await fitted(X, y);
    expect(model.result.plan.precision).toBe('float64');
    expectClose(model.result.values, [1 / 3, 1 / 7], 1e-15);
    expect(model.weights.arraySync()).toEqual([1 / 3, 1 / 7].map(Math.fround));
    const copy = owned(loadLinearModel(JSON.stringify(model)));
    expect(copy.result.values).toEqual(model.result.values);
    // With float32 weights, the terms would not cancel.
    expectClose(owned(copy.predict([[3e9, -7e9]])), [1], 1e-4);
  });

  test('reaches paths and cross-validation', async () => {
    const [model] = (await fitLinearPath(X, y, { l2: [0] })).map(owned);
    expectClose(model.result.values, [1 / 3, 1 / 7], 1e-15);
    const options = { l2: [1, 0], folds: 2 };
    expectClose(owned(await fitLinearCV(X, y, options)).result.values, [1 / 3, 1 / 7], 1e-15);
    const single = owned(await fitLinearCV(X, y, { ...options, precision: 'float32' }));
    expect(single.result.values).toBeUndefined();
  });

  test.each([
    ['on request', () => ({ precision: 'float32' })],
    ['for a loss function', () => ({ loss: square })],
    ['for a preconditioner', () => ({ preconditioner: vector([1, 1]) })],
  ])('is float32 %s', async (_, options) => {
    const { result } = await fitted(X, y, options());
    expect(result.plan).toMatchObject({ device: 'wasm', precision: 'float32' });
    expect(result.values).toBeUndefined();
  });

  test('is float64 on request for large data', async () => {
    const next = normal(1);
    const rows = range(7000, () => range(10, next));
    const { result } = await fitted(
      rows,
      rows.map(([a]) => a / 3),
      { precision: 'float64' },
    );
    expectClose(result.values, [1 / 3, ...range(9, () => 0)], 1e-14);
  });

  test.each([
    [/cannot be 'float64' with a loss function/, { precision: 'float64', loss: square }],
    [/'precision' must be one of/, { precision: 'double' }],
  ])('refuses: %s', async (message, options) => {
    await expect(fitLinear(X, y, options)).rejects.toThrow(message);
  });
});

describe('refinement', () => {
  // Whole numbers, so the data are exact, and the last term is 1e-13 of y.
  const rows = range(40, (i) => [i, (i * i) % 7]);
  const targets = rows.map(([a, b]) => 2 ** 40 * a + b);

  test('recovers a term far smaller than y, and counts on from the first run', async () => {
    const steps = [];
    const onIteration = ({ iteration }) => steps.push(iteration);
    const { result } = await fitted(rows, targets, { onIteration });
    expect(result.values[1]).toBeCloseTo(1, 9);
    expect(steps).toEqual(range(result.iterations, (step) => step + 1));
  });

  test('is not undone by a warm start', async () => {
    const warmStart = await fitted(rows, targets, { l2: 1 });
    expect((await fitted(rows, targets, { warmStart })).result.values[1]).toBeCloseTo(1, 9);
  });
});

describe("entries beyond float32's range", () => {
  const times = range(50, (i) => 1.3e18 + 1e16 * i);
  const cubes = times.map((d) => [d, d ** 2, d ** 3]);
  const cubic = range(50, (i) => (i / 25 - 1) ** 3);

  test('are fitted and predicted from in float64', async () => {
    const model = await fitted(cubes, cubic);
    expect(model.result.status).toBe('converged');
    expectClose(owned(model.predict(cubes)), cubic, 1e-6);
  });

  test.each([
    [
      /row 0, column 2, beyond float32's range.*precision: 'float64'/,
      cubes,
      cubic,
      { precision: 'float32' },
    ],
    [/beyond float32's range.*without a loss function/, cubes, cubic, { loss: square }],
    [/y holds 1e\+40 at row 1, beyond float32's/, [[1], [2]], [1, 1e40], { precision: 'float32' }],
    [/X holds 1e\+200 at row 1, column 0, beyond the range/, [[1], [1e200]], [1, 2], {}],
  ])('are otherwise named: %s', async (message, ...input) => {
    await expect(fitLinear(...input)).rejects.toThrow(message);
  });
});
