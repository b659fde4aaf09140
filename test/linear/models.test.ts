import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test, vi } from 'vitest';
import { toCsr } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fitted = async (...input) => owned(await fitLinear(...input));
const column = (...values) => values.map((value) => [value]);
// With one indicator column, a model can match each group's frequencies or mean exactly.
const GROUPS = column(0, 0, 0, 0, 1, 1, 1, 1);
const twoLabels = (low, high) => [low, low, low, high, low, high, high, high];

describe.each([
  ['rows', (rows) => rows],
  ['a tensor', (rows) => owned(tf.tensor2d(rows))],
  ['a sparse matrix', (rows) => owned(SparseMatrix.fromCSR(toCsr(rows)))],
])('predicting from %s', (_, features) => {
  const both = () => features(column(0, 1));

  test.each([
    ['string', 'ham', 'spam'],
    ['bool', false, true],
    ['float32', -3, 0.5],
    ['int32', 16_777_216, 16_777_217],
  ])('gives labels as %s', async (dtype, low, high) => {
    const model = await fitted(GROUPS, twoLabels(low, high), { loss: 'logistic' });
    const predicted = owned(model.predict(both()));
    expect(model.labels).toEqual([low, high]);
    expect(predicted.dtype).toBe(dtype);
    expect(predicted.arraySync()).toEqual(dtype === 'bool' ? [0, 1] : [low, high]);
    expect(await model.predictLabels(both())).toEqual([low, high]);
    expectClose(owned(model.probabilities(both())), [0.75, 0.25, 0.25, 0.75], 1e-4);
  });

  test('labels that no tensor holds come from predictLabels', async () => {
    const labels = [2 ** 40, 2 ** 40 + 1];
    const model = await fitted(GROUPS, twoLabels(...labels), { loss: 'squared-hinge' });
    expect(() => model.predict(both())).toThrow(/predictLabels/);
    expect(await model.predictLabels(both())).toEqual(labels);
    expectClose(owned(model.margins(both())), [-0.5, 0.5], 1e-4);
    expect(() => model.probabilities(both())).toThrow(/no probabilities/);
  });

  test('softmax matches the frequencies', async () => {
    const model = await fitted(GROUPS, [30, 30, 10, 20, 20, 20, 10, 30], { loss: 'softmax' });
    expect([model.weights.shape, model.intercept.length]).toEqual([[1, 3], 3]);
    expectClose(owned(model.probabilities(both())), [0.25, 0.25, 0.5, 0.25, 0.5, 0.25], 1e-4);
    expect(owned(model.margins(both())).shape).toEqual([2, 3]);
    expect(owned(model.predict(both())).arraySync()).toEqual([30, 20]);
  });

  test('Poisson predicts the mean', async () => {
    const model = await fitted(GROUPS, [0, 1, 2, 5, 7, 7, 9, 1], { loss: 'poisson' });
    expectClose(owned(model.predict(both())), [2, 6], 1e-3);
    await expect(model.predictLabels(both())).rejects.toThrow(/no labels/);
  });
});

test.each([
  ['string', 'no', 'yes'],
  ['bool', false, true],
])('y may be a %s tensor', async (_, low, high) => {
  const model = await fitted(GROUPS, owned(tf.tensor(twoLabels(low, high))), { loss: 'logistic' });
  expect(await model.predictLabels(column(1, 0))).toEqual([high, low]);
});

test('no rows give no predictions', async () => {
  const model = await fitted(GROUPS, twoLabels('a', 'b'), { loss: 'softmax' });
  for (const X of [[], owned(tf.zeros([0, 1]))]) {
    expect(owned(model.predict(X)).shape).toEqual([0]);
    expect(owned(model.probabilities(X)).shape).toEqual([0, 2]);
  }
});

test.each(['logistic', 'softmax'])('%s gives no label to a row with NaN', async (loss) => {
  const X = owned(tf.tensor2d(column(1, NaN)));
  const numbers = await fitted(GROUPS, twoLabels(3, 4), { loss });
  expect(owned(numbers.predict(X)).arraySync()).toEqual([4, NaN]);
  const strings = await fitted(GROUPS, twoLabels('a', 'b'), { loss });
  expect(() => strings.predict(X)).toThrow(/Row 1 of X has no label/);
});

test('predict refuses to read string labels synchronously from webgpu', async () => {
  const model = await fitted(GROUPS, twoLabels('a', 'b'), { loss: 'logistic' });
  const X = owned(tf.tensor2d([[1]]));
  const name = vi.spyOn(tf.engine(), 'backendName', 'get').mockReturnValue('webgpu');
  try {
    expect(() => model.predict(X)).toThrow(/predictLabels/);
  } finally {
    name.mockRestore();
  }
});

test.each([
  [undefined, 1 / 3],
  [3, 1],
])('with huberDelta %s, an outlier pulls by δ', async (huberDelta, expected) => {
  const options = { loss: 'huber', huberDelta, intercept: false };
  expectClose(
    (await fitted(column(1, 1, 1, 1), [0, 0, 0, 100], options)).weights,
    [expected],
    1e-4,
  );
});

describe('classWeight', () => {
  const [X, y] = [column(0, 0, 0, 1, 1), [1, 1, 2, 1, 2]];
  test.each([
    ['a record', { 2: 3 }, undefined, [3 / 5, 3 / 4]],
    ['a Map', new Map([[2, 3]]), undefined, [3 / 5, 3 / 4]],
    ['balanced', 'balanced', undefined, [3 / 7, 3 / 5]],
    ['balanced after sample weights', 'balanced', [1, 1, 1, 2, 1], [1 / 2, 1 / 2]],
  ])('as %s shifts the odds', async (_, classWeight, sampleWeight, [first, second]) => {
    const model = await fitted(X, y, { loss: 'logistic', classWeight, sampleWeight });
    const expected = [1 - first, first, 1 - second, second];
    expectClose(owned(model.probabilities(column(0, 1))), expected, 1e-4);
  });
});

describe("a caller's loss", () => {
  const y = [1, 2, 4, 9, 3, 3, 5, 5];

  test('is minimised: the gamma deviance fits the log of the mean', async () => {
    const model = await fitted(GROUPS, [1, 2, 4, 1, 3, 3, 5, 5], {
      loss: (z, targets) => z.add(targets.mul(z.neg().exp())),
    });
    expect([model.loss, model.result.status]).toEqual(['custom', 'converged']);
    expectClose(owned(model.predict(column(0, 1))), [Math.log(2), Math.log(4)], 1e-3);
  });

  test.each([
    [/one value for each row/, (z, targets) => z.sub(targets).square().mean()],
    [/does not depend on the margins/, (_, targets) => targets.square()],
    [/must be a tensor/, () => 1],
    [/must be float32/, (z) => z.greater(0)],
    [/broadcast/, (z) => z.square().add(tf.ones([3]))],
  ])('is refused: %s', async (message, loss) => {
    await expect(fitLinear(GROUPS, y, { loss })).rejects.toThrow(message);
  });
});

test('a warm start begins at the other model, and leaves it alone', async () => {
  const [y, options] = [[3, 3, 1, 2, 2, 2, 1, 3], { loss: 'softmax', l2: 0.1 }];
  const warmStart = await fitted(GROUPS, y, options);
  const before = JSON.stringify(warmStart);
  const again = await fitted(GROUPS, y, { ...options, warmStart, maxIterations: 0 });
  expectClose(again.weights, warmStart.weights.dataSync(), 1e-6);
  await fitted(GROUPS, y, { ...options, warmStart, l2: 1 });
  expect(JSON.stringify(warmStart)).toBe(before);

  const refit = (...input) => expect(fitLinear(GROUPS, ...input)).rejects;
  await refit(y, { warmStart }).toThrow(/1 × 3 weights, but this fit has 1 × 1/);
  await refit(y.map(String), { ...options, warmStart }).toThrow(/has the labels 1, 2, 3/);
});

test("a preconditioner has the shape of softmax's weights", async () => {
  const preconditioner = owned(tf.tensor2d([[1, 2]]));
  const model = await fitted(GROUPS, twoLabels(0, 1), { loss: 'softmax', preconditioner });
  expectClose(owned(model.probabilities([[1]])), [0.25, 0.75], 1e-4);
});

test.each([
  [/y holds -1 at row 1, but the Poisson/, [1, -1, 2], { loss: 'poisson' }],
  [/y holds 'a' at row 0.*'logistic' or 'softmax'/, ['a', 'b', 'a'], {}],
  [/the string '1' at row 1, but the number 1/, [1, '1', 2], { loss: 'softmax' }],
  [/y holds null at row 2/, ['a', 'b', null], { loss: 'logistic' }],
  [/y has 3: 1, 2, 3. Use the 'softmax'/, [1, 2, 3], { loss: 'logistic' }],
  [/two labels or more/, [1, 1, 1], { loss: 'softmax' }],
  [/'huberDelta' needs the 'huber' loss/, [1, 2, 3], { huberDelta: 2 }],
  [/'classWeight' needs/, [1, 2, 3], { classWeight: 'balanced' }],
  [/classWeight names '7'/, [1, 2, 1], { loss: 'logistic', classWeight: { 7: 1 } }],
  [/classWeight maps '1' to -1/, [1, 2, 1], { loss: 'logistic', classWeight: { 1: -1 } }],
  [/label 2 has a weight of 0/, [1, 2, 1], { loss: 'logistic', sampleWeight: [1, 0, 1] }],
  [/'warmStart' must be a model/, [1, 2, 3], { warmStart: {} }],
  [/'loss' must be one of/, [1, 2, 3], { loss: 'hinge' }],
])('bad input is named: %s', async (message, y, options) => {
  await expect(fitLinear(column(1, 2, 3), y, options)).rejects.toThrow(message);
});
