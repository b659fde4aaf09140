import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitLinearCV, loadLinearModel, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { normal, range, toCsr } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fitted = async (...input) => owned(await fitLinear(...input));
const next = normal(4);
const rows = range(30, () => range(3, () => Math.fround(next())));
const y = rows.map(([a, b, c]) => a - 2 * b + c / 2 + next() / 4);
const labels = y.map((value) => Math.sign(Math.round(value / 2)));
const placesIn = (columns) => [7, columns / 2, columns - 1];

/** `rows`, with its columns moved to `places` among so many. */
function spread(columns, places = placesIn(columns)) {
  const csr = toCsr(rows);
  const columnIndices = csr.columnIndices.map((column) => places[column]);
  return owned(SparseMatrix.fromCSR({ ...csr, columns, columnIndices }));
}

describe('two billion columns', () => {
  test.each([
    [y, { l2: 0.1 }],
    [y, { l1: 0.01, precision: 'float32' }],
    [labels, { l2: 0.1, loss: 'softmax' }],
  ])('fit, predict and are saved as their three used ones are (%#)', async (targets, options) => {
    const X = spread(2e9);
    const [model, narrow] = [
      await fitted(X, targets, options),
      await fitted(rows, targets, options),
    ];
    const text = JSON.stringify(model);
    expect(text.length).toBeLessThan(1000);
    expect(JSON.parse(text)).toMatchObject({ version: 2, columns: 2e9, indices: placesIn(2e9) });
    const copy = owned(loadLinearModel(text));
    expect(JSON.stringify(copy)).toBe(text);
    const { indices, values } = copy.nonzeroWeights();
    expect([...indices]).toEqual(placesIn(2e9));
    expectClose(values, narrow.weights.dataSync(), 1e-4);
    expectClose(owned(copy.margins(X)), owned(narrow.margins(rows)).dataSync(), 1e-3);
    expect({ ...model.result }.status).toBe('converged');
    expect(() => model.weights).toThrow(/too many for one array.*nonzeroWeights/);
  });

  test('are cross-validated, and give a column that the fit did not see no weight', async () => {
    const model = owned(await fitLinearCV(spread(2e9), y, { l1: 'auto', steps: 3, folds: 2 }));
    const unseen = owned(model.predict(spread(2e9, [0, 8, 2e9 - 2])));
    expectClose(
      unseen,
      y.map(() => model.intercept),
      1e-6,
    );
  });

  test('may all be empty', async () => {
    const X = owned(SparseMatrix.fromRows([new Map(), new Map()], { columns: 2e9 }));
    const copy = owned(loadLinearModel(JSON.stringify(await fitted(X, [1, 3], { l2: 1 }))));
    expectClose(owned(copy.predict(X)), [2, 2], 1e-6);
  });
});

describe('a model that stores only some columns', () => {
  const columns = 1e4;

  test('makes its tensor on first use, even in a tidy, and is saved as version 1', async () => {
    const X = spread(columns);
    const before = tf.memory().numTensors;
    const model = await fitted(X, y);
    expect(tf.memory().numTensors).toBe(before);
    tf.tidy(() => model.predict(tf.zeros([1, columns])).size);
    expect(model.result.x).toBe(model.weights);
    const narrow = (await fitted(rows, y)).result.values;
    const expected = new Float64Array(columns);
    for (const [j, place] of placesIn(columns).entries()) expected[place] = narrow[j];
    expectClose(model.weights, expected, 1e-6);
    expectClose(model.result.values, expected, 1e-9);
    expect(model.toJSON()).toMatchObject({ version: 1, weights: [...model.result.values] });
  });

  test('is a warm start for other columns, and takes one from all', async () => {
    const first = await fitted(spread(columns), y);
    const moved = spread(columns, [7, 8, columns - 1]);
    for (const warmStart of [first, owned(loadLinearModel(first.toJSON()))]) {
      const { result } = await fitted(moved, y, { warmStart, maxIterations: 0 });
      const at = (values) => [7, 8, columns - 1].map((column) => values[column]);
      expectClose(at(result.values), at(first.result.values), 1e-9);
    }
  });

  test('does not predict once it is disposed', async () => {
    const model = await fitted(spread(columns), y);
    model.dispose();
    expect(() => model.predict(spread(columns))).toThrow(/model has been disposed/);
  });
});

test.each([
  [/"indices" must be an array of rising/, { indices: [7, 7, 9] }],
  [/"indices" must be an array of rising/, { indices: [7, 8, 2e9] }],
  [/"indices" must be absent in version 1/, { version: 1 }],
  [/"weights" must be an array of 2 finite/, { indices: [7, 8] }],
  [/checksum/, { indices: [7, 8, 9] }],
])('a damaged version 2 file is refused: %s', async (message, change) => {
  const file = (await fitted(spread(2e9), y)).toJSON();
  expect(() => loadLinearModel({ ...file, ...change })).toThrow(message);
});
