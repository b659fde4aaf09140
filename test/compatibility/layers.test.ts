import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer, fitModel } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { CONVERGED, near } from './support.js';
import {
  column,
  linearNetwork,
  own,
  read,
  tensor,
  useBackend,
  variable,
  weightsOf,
} from './tensors.js';

useBackend('wasm');

// With an input of 1, the best weight is the weighted mean of the targets.
const ones = () => column([1, 1, 1, 1]);
const targets = () => column([1, 2, 3, 6]);
const loss = 'meanSquaredError';
const batches = () => tf.data.array([1, 2, 3, 6].map((y) => ({ xs: [1], ys: [y] }))).batch(3);

describe('fitModel', () => {
  it.each([
    ['a loss by name', () => ({ loss }), 3, 3.5],
    ['a loss in an array', () => ({ loss: [loss] }), 3, 3.5],
    ['a loss function', () => ({ loss: (y, z) => z.sub(y.mul(2)).square().mean() }), 6, 14],
    ['batchSize', () => ({ loss, batchSize: 3 }), 3, 3.5],
    ['sampleWeight', () => ({ loss, sampleWeight: [1, 0, 1, 0] }), 2, 0.5],
    ['sampleWeight as a tensor', () => ({ loss, sampleWeight: tensor([1, 0, 1, 0]) }), 2, 0.5],
  ])('takes %s', async (_, options, weight, value) => {
    const model = linearNetwork(1);
    const result = await fitModel(model, ones(), targets(), options());
    expect(result).toMatchObject({ ...CONVERGED, value: near(value) });
    expect(result.history).toHaveLength(result.iterations + 1);
    expect(result.history.at(-1).loss).toBeCloseTo(value, 3);
    expect(weightsOf(model)).toEqual(near([weight]));
  });

  it('takes a dataset, and the compiled loss', async () => {
    const model = linearNetwork(1);
    const optimizer = own(tf.train.sgd(1));
    model.compile({ optimizer, loss });
    const { history } = await fitModel(model, batches());
    expect(history[0].loss).toBeCloseTo(12.5, 4);
    expect(weightsOf(model)).toEqual(near([3]));
    expect(model.optimizer).toBe(optimizer);
  });

  it('takes classWeight', async () => {
    const model = linearNetwork(1, { activation: 'sigmoid' });
    const options = { loss: 'binaryCrossentropy', classWeight: { 0: 1, 1: 9 } };
    await fitModel(model, ones(), column([0, 0, 0, 1]), options);
    expect(weightsOf(model)).toEqual(near([Math.log(3)], 2));
  });

  it('adds regularizers', async () => {
    const model = linearNetwork(1, { kernelRegularizer: tf.regularizers.l2({ l2: 2 }) });
    await fitModel(model, ones(), targets(), { loss });
    expect(weightsOf(model)).toEqual(near([1]));
  });

  it('takes records for several outputs, and leaves a frozen layer', async () => {
    const input = tf.input({ shape: [1], name: 'given' });
    const layer = { units: 1, useBias: false, kernelInitializer: 'ones' };
    const outputs = ['free', 'frozen'].map((name) =>
      tf.layers.dense({ ...layer, name, trainable: name === 'free' }).apply(input),
    );
    const model = own(tf.model({ inputs: input, outputs }));
    const ys = { free: targets(), frozen: targets() };
    const result = await fitModel(model, { given: ones() }, ys, {
      loss: { free: loss, frozen: loss },
    });
    expect(result.value).toBeCloseTo(3.5 + 7.5, 3);
    expect(weightsOf(model)).toEqual([near(3), 1]);
  });

  it.each([
    ['tensors', () => [ones(), targets()], 12.5],
    ['weighted tensors', () => [ones(), targets(), tensor([4, 0, 0, 0])], 1],
    ['a dataset', batches, 12.5],
  ])('scores validationData of %s', async (_, data, first) => {
    const steps = [];
    const { history } = await fitModel(linearNetwork(1), ones(), targets(), {
      loss,
      validationData: data(),
      onIteration: (progress) => steps.push(progress),
    });
    expect(history[0]).toMatchObject({ loss: near(12.5), validationLoss: near(first) });
    expect(steps[0].validationLoss).toBe(history[1].validationLoss);
  });

  it('restores the best weights when patience runs out', async () => {
    const model = linearNetwork(1);
    const validationData = [ones(), column([-1, -1, -1, -1])];
    const result = await fitModel(model, ones(), targets(), { loss, validationData, patience: 1 });
    expect(result).toMatchObject({ status: 'early-stopped', bestIteration: 0, value: near(12.5) });
    expect(weightsOf(model)).toEqual([0]);
  });
});

describe('ConjugateGradientOptimizer', () => {
  it.each([
    ['fit', (model) => model.fit(ones(), targets(), { epochs: 5, batchSize: 4, verbose: 0 })],
    [
      'fitDataset',
      (model) => {
        const all = tf.data.array([1, 2, 3, 6].map((y) => ({ xs: [1], ys: [y] }))).batch(4);
        return model.fitDataset(all, { epochs: 5, verbose: 0 });
      },
    ],
    [
      'trainOnBatch',
      async (model) => {
        for (let step = 0; step < 5; step++) await model.trainOnBatch(ones(), targets());
      },
    ],
  ])('trains under %s', async (_, train) => {
    const model = linearNetwork(1);
    model.compile({ optimizer: own(new ConjugateGradientOptimizer()), loss });
    await train(model);
    expect(weightsOf(model)).toEqual(near([3]));
  });

  it('returns the cost before the step, and takes a new signal', () => {
    const w = variable([0]);
    const f = () => w.sub(2).square().sum<tf.Scalar>();
    const optimizer = own(new ConjugateGradientOptimizer({ signal: AbortSignal.abort() }));
    expect([optimizer.status, optimizer.message]).toEqual([undefined, undefined]);
    expect(optimizer.minimize(f)).toBeNull();
    expect(optimizer).toMatchObject({ status: 'aborted', message: CONVERGED.message });
    optimizer.signal = undefined;
    expect(read(optimizer.minimize(f, true))).toBe(4);
    expect(read(optimizer.minimize(f, true))).toBeLessThan(4);
  });

  it('is a tf.Optimizer with a config and no weights', async () => {
    const optimizer = own(new ConjugateGradientOptimizer({ memory: 3 }));
    expect(optimizer).toBeInstanceOf(tf.Optimizer);
    expect(ConjugateGradientOptimizer.className).toBe('ConjugateGradientOptimizer');
    const copy = own(
      ConjugateGradientOptimizer.fromConfig(ConjugateGradientOptimizer, optimizer.getConfig()),
    );
    expect(copy.getConfig()).toMatchObject({ options: { memory: 3 }, iterations: 0 });
    expect(await optimizer.getWeights()).toEqual([]);
    await optimizer.setWeights([]);
    expect(() => optimizer.applyGradients()).toThrow(Error);
  });
});
