import { describe, expect, test } from 'vitest';
import { Scope } from '../../src/core/scope.js';
import { activeDevice } from '../../src/device/index.js';
import { inCoordinates } from '../../src/glm/coordinates.js';
import { Datafit } from '../../src/glm/datafit.js';
import { suitsFlatObjective } from '../../src/glm/flat-objective.js';
import { diagonalRows } from '../../src/glm/host-rows.js';
import { weightedRidge } from '../../src/glm/penalties.js';
import { resolveSettings } from '../../src/solver/options.js';
import { normal, range } from '../fixtures/numbers.js';
import { expectClose, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const [rows, columns] = [61, 7];
const next = normal(5);
const random = (n, map = (z) => z) => Float64Array.from(range(n, () => map(next())));
const X = { rows, columns, values: random(rows * columns, (z) => z / 2) };
const positive = (n) => random(n, (z) => Math.exp(z / 2));
const signs = random(rows, Math.sign);
const rowWeights = positive(rows).map((weight, row) => (row % 9 === 0 ? 0 : weight / rows));
const triangle = () => ({
  rows: columns,
  columns,
  values: random(columns ** 2).map((z, at) => (at % columns < Math.floor(at / columns) ? 0 : z)),
});

const RESPONSES = {
  squared: { formula: { kind: 'squared' }, targets: random(rows) },
  huber: { formula: { kind: 'huber', delta: 0.4 }, targets: random(rows) },
  logistic: { formula: { kind: 'logistic' }, targets: signs },
  poisson: { formula: { kind: 'poisson' }, targets: positive(rows), offsets: random(rows) },
  softmax: {
    formula: { kind: 'softmax', classes: 3 },
    width: 3,
    targets: new Float64Array(3 * rows).map((_, at) => Number(at % 3 === Math.floor(at / 3) % 3)),
  },
};
const COORDINATES = {
  none: undefined,
  diagonal: {
    toWeights: diagonalRows(positive(columns)),
    fromWeights: diagonalRows(positive(columns)),
  },
  dense: { toWeights: triangle(), fromWeights: triangle() },
};
const penalty = { l2: 0.05, penaltyFactor: positive(columns) };
const centre = random(columns);

/** A run on wasm, which with `launchesKernels` is treated as a GPU. */
async function run(response, coordinates, launchesKernels, options) {
  const wasm = activeDevice();
  let reads = 0;
  const device = { ...wasm, launchesKernels, reduce: (sums) => ++reads && wasm.reduce(sums) };
  const scope = new Scope(device);
  try {
    const datafit = new Datafit(device, scope, response, rowWeights);
    const subproblem = coordinates
      ? inCoordinates(datafit, scope, { ...coordinates, X, centre }, penalty)
      : { X: scope.own(device.matrix(X)), ridge: weightedRidge(penalty) };
    const { width } = response;
    const start = {
      weights: new Float64Array(columns * width).map((_, at) => Math.sin(at) / 4),
      intercept: range(width, (k) => (response.intercept ? k / 3 - 0.2 : 0)),
    };
    const settings = resolveSettings({ memory: 10, ...options });
    return { ...(await datafit.minimize(subproblem, start, settings)), reads };
  } finally {
    scope.dispose();
  }
}

describe.each(Object.keys(COORDINATES))('on one vector, with coordinates: %s', (name) => {
  const cases = Object.keys(RESPONSES).map((loss, at) => [loss, (at + name.length) % 3 > 0]);
  test.each(cases)('%s, intercept %s: is as on blocks, in fewer waits', async (loss, intercept) => {
    const response = { width: 1, intercept, ...RESPONSES[loss] };
    const both = async (options) => [
      await run(response, COORDINATES[name], true, options),
      await run(response, COORDINATES[name], false, options),
    ];
    const [first, expected] = await both({ maxIterations: 0 });
    expect(first.result.value / expected.result.value).toBeCloseTo(1, 5);
    expect(first.result.gradientNorm / expected.result.gradientNorm).toBeCloseTo(1, 5);

    const [flat, blocks] = await both({ relativeGradientTolerance: 1e-4 });
    expect(flat.result.status).toBe('converged');
    expectClose(flat.weights, [...blocks.weights], 5e-3);
    expect(flat.result.value / blocks.result.value).toBeCloseTo(1, 5);
    expect(flat.reads).toBeLessThanOrEqual(1.5 * flat.result.iterations);
  });
});

test('a penalty that float32 cannot hold is left to the objective on blocks', () => {
  expect([0, 1e-9, 1e-50, 1e40].map((l2) => suitsFlatObjective({ l2 }))).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect(suitsFlatObjective({ l2: 1, B: diagonalRows(Float64Array.of(1, 0, 1e-20)) })).toBe(false);
});
