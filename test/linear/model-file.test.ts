import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { fitLinear, loadLinearModel } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { decodeModel, encodeModel } from '../../src/linear/model-file.js';
import { predictRows } from '../../src/linear/predict.js';
import { shortestFloat32 } from '../../src/linear/shortest-float32.js';
import { normal, range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

// Never regenerate this file: it stands for the ones that users have saved.
const FROZEN = readFileSync(new URL('model-format-1.json', import.meta.url), 'utf8');
const loaded = (file) => owned(loadLinearModel(file));

test('a version 1 file opens, predicts, and is saved again whole', async () => {
  const model = loaded(FROZEN);
  expectClose(owned(model.margins([[10, 1]])), [1.5, -2.25, 3], 1e-6);
  expect(await model.predictLabels([[10, 1]])).toEqual(['été']);
  expect(model.toJSON()).toEqual(JSON.parse(FROZEN));
});

const next = normal(2);
const rows = range(30, () => range(4, next));
const counts = rows.map((row) => Math.min(2, Math.floor(Math.abs(row[0] + next()))));

test.each([
  ['squared', counts, { l1: 0.05 }],
  ['huber', counts, { huberDelta: 0.3 }],
  ['poisson', counts, {}],
  ['logistic', counts.map(Boolean), {}],
  ['squared-hinge', counts.map((count) => (count ? 0.1 : -7)), {}],
  ['softmax', counts.map(String), {}],
  [(z, y) => z.sub(y).cosh(), counts, {}],
])('a saved model predicts exactly what it did: %s', async (loss, y, options) => {
  const model = owned(await fitLinear(rows, y, { loss, l2: 0.01, ...options }));
  const copy = loaded(JSON.stringify(model));
  for (const X of [rows, owned(tf.tensor2d(rows))]) {
    for (const method of ['predict', 'margins']) {
      expect(owned(copy[method](X)).arraySync()).toEqual(owned(model[method](X)).arraySync());
    }
  }
  expect(JSON.stringify(copy)).toBe(JSON.stringify(model));
});

test('a float64 model keeps its digits, in the file and in predictions', () => {
  const weights = Float64Array.of(1 + 2 ** -40, -1);
  const { result } = decodeModel(FROZEN).estimate;
  const estimate = { loss: 'squared', columns: 2, weights, intercept: [0], l2: 0, l1: 0, result };
  const model = loaded(JSON.stringify(encodeModel(estimate)));
  expectClose(owned(model.predict([[2 ** 40, 2 ** 40]])), [1], 0);
  const again = decodeModel(JSON.stringify(model)).estimate;
  const X = { rows: 1, columns: 2, values: Float64Array.of(1, 0) };
  expect(predictRows(again, X).values[0]).toBe(weights[0]);
  expect(() => encodeModel({ ...estimate, intercept: [NaN] })).toThrow(/cannot be saved/);
});

test('a float32 weight is written with the fewest digits that restore it', () => {
  const digits = (value) => value.toExponential().replace(/e.*|\D/g, '').length;
  const ordinary = fc.integer({ min: -1e9, max: 1e9 }).map((whole) => Math.fround(whole / 1e7));
  const values = fc.oneof(fc.float({ noNaN: true, noDefaultInfinity: true }), ordinary);
  const property = fc.property(values, (value) => {
    const restores = (number) => Math.fround(number) === value;
    const fewest = range(9, (i) => Number(value.toPrecision(i + 1))).find(restores);
    return restores(shortestFloat32(value)) && digits(shortestFloat32(value)) <= digits(fewest);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

test('reformatting does not damage a file', () => {
  const reversed = (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
  const text = JSON.stringify(JSON.parse(FROZEN), reversed, '\t')
    .replaceAll('\n', '\r\n')
    .replace('0.1', '1.00E-1')
    .replace('é', '\\u00e9');
  expect(loaded(`\uFEFF${text}`).toJSON()).toEqual(JSON.parse(FROZEN));
});

describe('refuses', () => {
  const changed = (fields) => ({ ...JSON.parse(FROZEN), ...fields });
  test.each([
    [/version 3, newer.*Upgrade/, changed({ version: 3, weights: 'packed' })],
    [/not a tfjs-cg model/, { modelTopology: {} }],
    [/not a tfjs-cg model/, 'model.json'],
    [/not a tfjs-cg model/, null],
    [/damaged: it is empty/, ''],
    [/damaged: its JSON is cut short/, FROZEN.slice(0, -40)],
    [/damaged: "weights" must be an array of 6/, changed({ weights: [1, 2] })],
    [/damaged: "loss" must be/, changed({ loss: 'hinge' })],
    [/damaged: "labels" must be/, changed({ labels: undefined })],
    [/damaged: its checksum/, changed({ weights: [0.1, -0.2, 0, 0, 0, 3.5] })],
    [/damaged: its checksum/, changed({ input: undefined })],
    [/damaged: its checksum/, changed({ checksum: undefined })],
  ])('%s', (message, file) => {
    expect(() => loadLinearModel(file)).toThrow(message);
  });

  test('a change to any digit', () => {
    for (const { index, 0: digit } of FROZEN.matchAll(/\d/g)) {
      const text = FROZEN.slice(0, index) + ((Number(digit) + 1) % 10) + FROZEN.slice(index + 1);
      expect(() => decodeModel(text)).toThrow(/damaged|newer/);
    }
  });
});
