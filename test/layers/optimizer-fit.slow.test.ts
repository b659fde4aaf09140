import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer, minimize } from 'tfjs-cg';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { uniform } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { dense, lossCurve, TASKS } from './optimizer-tasks.js';

useWasmWithoutLeaks();
// Shuffles and dropout masks draw on it.
beforeEach(() => void vi.spyOn(Math, 'random').mockImplementation(uniform(1)));
afterEach(() => vi.restoreAllMocks());

const input = (size) => tf.layers.inputLayer({ inputShape: [size] });
const plane = () => owned(tf.tidy(TASKS['noisy plane'].data));
const weightsOf = (layer) => layer.getWeights().flatMap((weight) => [...weight.dataSync()]);
const FULL = { batchSize: 1000, verbose: 0 };

function compiled(layers, options = {}, args = {}) {
  const model = owned(Array.isArray(layers) ? tf.sequential({ layers }) : layers);
  const optimizer = owned(new ConjugateGradientOptimizer(options));
  model.compile({ optimizer, loss: 'meanSquaredError', ...args });
  return model;
}

const linear = (options = {}, args = {}) =>
  compiled([input(10), dense(1, 'linear', 1)], options, args);

describe('on the full batch', () => {
  it.each([false, true])("follows minimize's path, then rests (shuffle: %s)", async (shuffle) => {
    const { xs, ys } = plane();
    const scaled = owned(tf.tidy(() => xs.mul(tf.linspace(1, 5, 10))));
    const model = linear({ memory: 0 });
    const values = [];
    const result = await minimize(
      ([w, b]) => scaled.matMul(w).add(b).sub(ys).square().mean(),
      model.getWeights(),
      { onIteration: ({ value }) => values.push(value) },
    );
    owned(result.x);
    const { history } = await model.fit(scaled, ys, { ...FULL, shuffle, epochs: 50 });
    const ratios = values.slice(0, 8).map((value, k) => history.loss[k + 1] / value);
    expectClose(ratios, Array(8).fill(1), 1e-3);
    const found = weightsOf(model);
    expectClose(found, weightsOf({ getWeights: () => result.x }), 1e-3);
    expect(model.optimizer.status).toBe('converged');
    await model.fit(scaled, ys, { ...FULL, shuffle, epochs: 20 });
    expect(weightsOf(model)).toEqual(found);
  });

  it('weighs classes', async () => {
    const model = compiled([input(1), dense(1, 'sigmoid', 1)], {}, { loss: 'binaryCrossentropy' });
    const [xs, ys] = owned([tf.zeros([2, 1]), tf.tensor2d([[0], [1]])]);
    await model.fit(xs, ys, { ...FULL, epochs: 15, classWeight: { 0: 1, 1: 3 } });
    expectClose(owned(model.predict(xs)), [0.75, 0.75], 1e-3);
  });

  it('leaves a layer alone from when it is frozen', async () => {
    const { xs, ys } = plane();
    const [first, last] = [dense(4, 'tanh', 1), dense(1, 'linear', 2)];
    const model = compiled([input(10), first, last]);
    await model.fit(xs, ys, { ...FULL, epochs: 2 });
    first.trainable = false;
    const before = weightsOf(first);
    const { history } = await model.fit(xs, ys, { ...FULL, epochs: 3 });
    expect(weightsOf(first)).toEqual(before);
    expect(history.loss[2]).toBeLessThan(history.loss[0]);
  });

  it('obeys earlyStopping, and ends fit at its own limits', async () => {
    const { xs, ys } = plane();
    const callbacks = tf.callbacks.earlyStopping({ monitor: 'val_loss', minDelta: 1e-3 });
    const settings = { ...FULL, epochs: 100, validationSplit: 0.2 };
    const { epoch } = await linear().fit(xs, ys, { ...settings, callbacks });
    expect(epoch.length).toBeLessThan(15);
    expect((await linear({ maxIterations: 3 }).fit(xs, ys, settings)).epoch).toEqual([0, 1, 2]);
  });
});

describe('with metrics', () => {
  const metrics = ['mae', 'mse'];

  it('logs the values from before the step, once', async () => {
    const { xs, ys } = plane();
    const model = linear({}, { metrics });
    for (let step = 0; step < 3; step++) {
      const expected = owned(model.evaluate(xs, ys)).map((value) => value.dataSync()[0]);
      expectClose(await model.trainOnBatch(xs, ys), expected, 1e-4);
    }
  });

  it('gives one loss for each of several outputs', async () => {
    const { xs, ys } = plane();
    const inputs = tf.input({ shape: [10] });
    const outputs = [1, 2].map((seed) => dense(1, 'linear', seed).apply(inputs));
    const model = compiled(tf.model({ inputs, outputs }));
    const [total, ...parts] = await model.trainOnBatch(xs, [ys, ys]);
    expect(parts.length).toBe(2);
    expect(parts[0] + parts[1]).toBeCloseTo(total, 3);
  });

  it.each(['fit', 'fitDataset'])('keeps the tensor count flat in %s', async (method) => {
    const { xs, ys } = plane();
    const model = linear({}, { metrics });
    const counts = [];
    const onEpochEnd = () => void counts.push(tf.memory().numTensors);
    const settings = { epochs: 6, verbose: 0, callbacks: { onEpochEnd } };
    const targets = ys.arraySync();
    const rows = xs.arraySync().map((row, index) => ({ xs: row, ys: targets[index] }));
    const { history } = await (method === 'fit'
      ? model.fit(xs, ys, settings)
      : model.fitDataset(tf.data.array(rows).batch(32), settings));
    expect(counts).toEqual(Array(6).fill(counts[0]));
    expect(history.loss[5]).toBeLessThan(history.loss[0] / 2);
    expectClose(history.mse, history.loss, 1e-4);
  });

  it('frees them when the loss throws in mid-step', async () => {
    const { xs, ys } = plane();
    let calls = 0;
    const loss = (truth, prediction) => {
      if (++calls === 2) throw new Error('broken');
      return tf.metrics.meanSquaredError(truth, prediction);
    };
    const model = linear({}, { metrics, loss });
    const before = weightsOf(model);
    await expect(model.trainOnBatch(xs, ys)).rejects.toThrow('broken');
    expect(weightsOf(model)).toEqual(before);
    expect((await model.trainOnBatch(xs, ys)).length).toBe(3);
  });
});

describe('layers with side effects', () => {
  it('holds dropout within a step, and redraws it between', async () => {
    const [xs, ys] = owned([tf.ones([1, 64]), tf.zeros([1, 64])]);
    let masks: Set<string>;
    let calls = 0;
    const loss = (truth, prediction) => {
      calls++;
      masks.add(prediction.dataSync().map(Math.sign).map(Math.abs).join(''));
      return tf.metrics.meanSquaredError(truth, prediction);
    };
    const layers = [input(64), dense(64, 'linear', 1), tf.layers.dropout({ rate: 0.5 })];
    const model = compiled(layers, {}, { loss });
    const drawn = new Set();
    for (let step = 0; step < 4; step++) {
      masks = new Set();
      await model.trainOnBatch(xs, ys);
      expect(masks.size).toBe(1);
      drawn.add([...masks][0]);
    }
    expect(drawn.size).toBe(4);
    expect(calls).toBeGreaterThanOrEqual(8);
  });

  it('moves BatchNorm statistics once a step', async () => {
    const [xs, ys] = owned([tf.tensor2d([[6], [10]]), tf.tensor2d([[3], [-1]])]);
    const normalization = tf.layers.batchNormalization({ momentum: 0.5 });
    const model = compiled([input(1), normalization]);
    await model.fit(xs, ys, { ...FULL, epochs: 3 });
    expectClose(weightsOf(normalization).slice(2), [8 - 8 / 8, 4 - 3 / 8], 1e-5);
  });

  it('refuses a stateful layer', async () => {
    const layer = tf.layers.simpleRNN({ units: 1, stateful: true, batchInputShape: [1, 2, 1] });
    const [xs, ys] = owned([tf.ones([1, 2, 1]), tf.ones([1, 1])]);
    const model = compiled([layer]);
    await expect(model.trainOnBatch(xs, ys)).rejects.toThrow(/stateful: false/);
    tf.dispose([layer.states, layer.keptStates]);
  });

  it('trains a convolution', async () => {
    const layer = tf.layers.conv2d({ filters: 1, kernelSize: 2, inputShape: [2, 2, 1] });
    const [xs, ys] = owned([tf.ones([1, 2, 2, 1]), tf.ones([1, 1, 1, 1])]);
    const model = compiled([layer]);
    await model.fit(xs, ys, { ...FULL, epochs: 3 });
    expectClose(owned(model.predict(xs)).dataSync(), [1], 1e-4);
  });
});

describe('on shuffled mini-batches', () => {
  it.each(Object.keys(TASKS))('does about as well as Adam at 0.01: %s', async (name) => {
    const adam = await lossCurve(TASKS[name], tf.train.adam(0.01), 12, 3);
    const [first, ...curve] = await lossCurve(TASKS[name], new ConjugateGradientOptimizer(), 12, 3);
    expect(Math.min(...curve.slice(-3))).toBeLessThan(2 * adam.at(-1));
    expect(Math.max(...curve)).toBeLessThan(2 * first);
  });
});
