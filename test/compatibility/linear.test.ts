import {
  fitLinear,
  fitLinearCV,
  fitLinearPath,
  type LinearModel,
  loadLinearModel,
  SparseMatrix,
} from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { CONVERGED, dot, mean, near, sigmoid, sum } from './support.js';
import { own, read, tensor, useBackend } from './tensors.js';

useBackend('wasm');

// Orthogonal columns of mean 0 and variance 1, on which penalised least squares has a closed form:
// w = softThreshold(w*, l1) / (1 + l2), with w* = (2, −0.5) and an intercept of 3.
const X = Array.from({ length: 8 }, (_, i) => [i & 1 ? 1 : -1, i & 2 ? 1 : -1]);
const Y = X.map(([a, b]) => 3 + 2 * a - 0.5 * b);
const shrunk = ({ l1 = 0, l2 = 0 }) =>
  [2, -0.5].map((w) => (Math.sign(w) * Math.max(0, Math.abs(w) - l1)) / (1 + l2));

// Two groups, on which a fit with no penalty gives each group's own statistic.
const GROUPS = [[0], [0], [0], [0], [1], [1], [1], [1]];
const BOTH = [[0], [1]];
const ANSWERS = ['no', 'no', 'no', 'yes', 'no', 'yes', 'yes', 'yes'];

const FORMS = {
  rows: (rows: number[][]) => rows,
  'a tensor': tensor,
  'a SparseMatrix': (rows: number[][]) =>
    own(SparseMatrix.fromRows(rows.map((row) => new Map(row.entries())))),
};

const fitted = async (...args: Parameters<typeof fitLinear>) => own(await fitLinear(...args));
const path = async (options) => (await fitLinearPath(X, Y, options)).map(own);
const weightsOf = (model: LinearModel) => model.weights.arraySync();

describe.each(Object.entries(FORMS))('fitLinear on %s', (_, form) => {
  it.each([{}, { l2: 1 }, { l1: 0.25 }, { l1: 1, l2: 3 }])('solves %j', async (penalty) => {
    const model = await fitted(form(X), tensor(Y), penalty);
    const { l1 = 0, l2 = 0 } = penalty;
    const w = shrunk(penalty);
    const z = X.map((row) => 3 + dot(row, w));
    const loss = mean(z.map((margin, i) => (margin - Y[i]) ** 2 / 2));
    const value = near(loss + (l2 / 2) * dot(w, w) + l1 * sum(w.map(Math.abs)));
    expect(model).toMatchObject({ loss: 'squared', l1, l2, intercept: near(3) });
    expect(model.result).toMatchObject({ ...CONVERGED, value });
    expect(model.result.x).toBe(model.weights);
    expect(model.labels).toBeUndefined();
    expect(weightsOf(model)).toEqual(near(w));
    expect(weightsOf(model)[1] === 0).toBe(l1 > 0.5);
    expect([read(model.predict(form(X))), read(model.margins(form(X)))]).toEqual(near([z, z]));
  });

  it.each([
    [{ loss: 'poisson' }, [2, 5]],
    [{ loss: 'huber' }, [1 / 3, 4 + 1 / 3]],
    [{ loss: 'huber', huberDelta: 3 }, [1, 5]],
    [{ loss: (z, y) => z.sub(y).square() }, [2, 5]],
    [{ sampleWeight: [1, 0, 0, 3, 2, 2, 2, 0] }, [6, 4]],
    [{ intercept: false }, [0, 5]],
  ])('regresses with %j', async (options, expected) => {
    const model = await fitted(form(GROUPS), [0, 0, 0, 8, 4, 4, 4, 8], options);
    expect(read(model.predict(form(BOTH)))).toEqual(near(expected, 2));
    const { loss = 'squared' } = options;
    expect(model.loss).toBe(typeof loss === 'string' ? loss : 'custom');
  });

  it.each([
    ['logistic', ['no', 'yes'], Math.log(3)],
    ['logistic', [false, true], Math.log(3)],
    ['squared-hinge', [-7, 2], 0.5],
  ])('classifies by %s into %j', async (loss, labels, margin) => {
    const y = ANSWERS.map((answer) => labels[Number(answer === 'yes')]);
    const model = await fitted(form(GROUPS), y, { loss });
    expect(model).toMatchObject({ loss, labels, intercept: near(-margin) });
    expect(read(model.margins(form(BOTH)))).toEqual(near([-margin, margin]));
    expect(await model.predictLabels(form(BOTH))).toEqual(labels);
    const predicted = own(model.predict(form(BOTH)));
    const dtype = { string: 'string', boolean: 'bool', number: 'float32' }[typeof labels[0]];
    expect(predicted.dtype).toBe(dtype);
    expect(predicted.arraySync()).toEqual(dtype === 'bool' ? [0, 1] : labels);
  });

  it('gives the shares of the classes by softmax', async () => {
    const model = await fitted(form(GROUPS), [...'ccababbc'], { loss: 'softmax' });
    expect(model).toMatchObject({ labels: [...'abc'], intercept: { length: 3 } });
    expect([model.weights.shape, own(model.margins(form(BOTH))).shape].flat()).toEqual([
      1, 3, 2, 3,
    ]);
    const shares = read(model.probabilities(form(BOTH)));
    expect(shares.flat()).toEqual(near([0.25, 0.25, 0.5, 0.25, 0.5, 0.25]));
    expect(await model.predictLabels(form(BOTH))).toEqual(['c', 'b']);
  });
});

describe('fitLinear', () => {
  it.each([
    [undefined, 1],
    [{ yes: 9 }, 9],
    [new Map([['no', 2]]), 0.5],
    ['balanced', 3],
  ])('takes the classWeight %o', async (classWeight, factor) => {
    const model = await fitted(GROUPS.slice(0, 4), ANSWERS.slice(0, 4), {
      loss: 'logistic',
      classWeight,
    });
    const share = sigmoid(Math.log(factor / 3));
    expect(read(model.probabilities([[0]]))).toEqual(near([[1 - share, share]]));
  });

  it('starts from warmStart', async () => {
    const warmStart = await fitted(X, Y);
    const model = await fitted(X, Y, { l2: 1, warmStart, maxIterations: 0 });
    expect(weightsOf(model)).toEqual(near(shrunk({})));
    expect(weightsOf(await fitted(X, Y, { l2: 1, warmStart }))).toEqual(near(shrunk({ l2: 1 })));
  });

  it('makes a model that survives JSON, as text or as an object', async () => {
    const model = await fitted(X, Y, { l2: 0.3 });
    const header = { format: 'tfjs-cg-linear-model', version: expect.any(Number) };
    expect(model.toJSON()).toMatchObject({ ...header, loss: 'squared', l2: 0.3, columns: 2 });
    for (const saved of [JSON.stringify(model), model.toJSON()]) {
      expect(read(own(loadLinearModel(saved)).predict(X))).toEqual(read(model.predict(X)));
    }
  });

  it.each([
    ['a short y', X, [1], {}],
    ['NaN in X', [[1], [Number.NaN]], [1, 2], {}],
    ['a negative penalty', X, Y, { l2: -1 }],
    ['an unknown loss', X, Y, { loss: 'no-such-loss' }],
    ['negative counts', BOTH, [-1, 1], { loss: 'poisson' }],
    ['four labels for logistic', X, Y, { loss: 'logistic' }],
  ])('refuses %s', async (_, rows, y, options) => {
    await expect(fitLinear(rows, y, options)).rejects.toBeInstanceOf(RangeError);
  });
});

describe('fitLinearPath', () => {
  it.each([
    [{ l1: [1, 0.1], l2: 2 }, [1, 0.1], [2, 2]],
    [{ l1: [0.1, 1], l2: [3, 4] }, [0.1, 1], [3, 4]],
    [{ l1: 'auto', steps: 2 }, [2, 0.002], [0, 0]],
    [{ l1Ratio: 0.8, steps: 2 }, [2, 0.002], [0.5, 0.0005]],
    [{ l1: 'auto', l2: 'auto', steps: 2 }, [2, 0.002], [2, 0.002]],
  ])('follows %j', async (options, l1, l2) => {
    const models = await path(options);
    expect(models.map((model) => model.l1)).toEqual(near(l1, 2));
    expect(models.map((model) => model.l2)).toEqual(near(l2, 2));
    expect(models.map(weightsOf)).toEqual(near(models.map(shrunk)));
  });

  it('is 20 ridge fits by default, strongest first', async () => {
    const models = await path(undefined);
    expect(models).toHaveLength(20);
    for (let k = 1; k < 20; k++) expect(models[k].l2).toBeLessThan(models[k - 1].l2);
    expect(models.map(weightsOf)).toEqual(near(models.map(({ l2 }) => shrunk({ l2 }))));
  });
});

describe('fitLinearCV', () => {
  const validate = async (options) => own(await fitLinearCV(X, Y, options));

  it('scores each penalty on held-out rows, and refits the best on all', async () => {
    const model = await validate({ l1: [100, 0], folds: 8 });
    // With every weight at 0, a row is predicted by the mean of the other seven.
    const loss = near(mean(Y.map((y) => ((8 / 7) * (y - 3)) ** 2 / 2)));
    expect(model.scores).toMatchObject([
      { l1: 100, l2: 0, loss, standardError: expect.any(Number), converged: true },
      { l1: 0, l2: 0, loss: near(0), standardError: near(0), converged: true },
    ]);
    expect(model).toMatchObject({ l1: 0, l2: 0, result: CONVERGED });
    expect(weightsOf(model)).toEqual(near(shrunk({})));
  });

  it('draws its folds by the seed', async () => {
    const lossAt = async (seed) => (await validate({ l2: [1], folds: 2, seed })).scores[0].loss;
    const losses = [];
    for (const seed of [undefined, 0, 1, 2, 3]) losses.push(await lossAt(seed));
    expect(losses[1]).toBe(losses[0]);
    expect(Math.max(...losses) - Math.min(...losses)).toBeGreaterThan(0.01);
  });
});
