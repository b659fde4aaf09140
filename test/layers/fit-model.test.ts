import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import {
  compile,
  dense,
  evaluate,
  MSE,
  network,
  stack,
  uniform,
  wave,
  weightsOf,
} from './fit-model-support.js';

useWasmWithoutLeaks();

const START = { maxIterations: 0 };
const line = (settings = {}) => stack(dense(1, { inputShape: [1], ...settings }));

describe('the fit', () => {
  it('ends converged once a classifier is certain of every row', async () => {
    const model = line({ activation: 'sigmoid' });
    const [xs, ys] = [vector([-2, -1, 1, 2]), vector([0, 0, 1, 1])];
    const result = await fitModel(model, xs, ys, { loss: 'binaryCrossentropy' });
    expect(result.status).toBe('converged');
    expect(result.value).toBeLessThan(1e-8);
    expect(result.functionEvaluations).toBeLessThan(100);
  });

  it('finds the ridge solution, on a model that was never compiled', async () => {
    const model = line({ useBias: false, kernelRegularizer: tf.regularizers.l2({ l2: 0.5 }) });
    const result = await fitModel(model, vector([1, 2, 3]), vector([2, 3, 7]), MSE);
    // mean(xy) / (mean(x²) + λ)
    expectClose(weightsOf(model), [29 / 3 / (14 / 3 + 0.5)], 1e-4);
    expect(result).toMatchObject({ status: 'converged', converged: true });
    expect(result).not.toHaveProperty('x');
    expect(model.loss).toBeUndefined();
    expect(model.optimizer).toBeUndefined();
  });

  it('trains a network with its compiled loss, and leaves the compile state alone', async () => {
    const [model, [xs, ys]] = [network(), wave()];
    compile(model, 'meanSquaredError');
    const { optimizer } = model;
    const before = evaluate(model, xs, ys);
    const { history, value, iterations } = await fitModel(model, xs, ys, { maxIterations: 60 });
    expect(history.length).toBe(iterations + 1);
    expect(history[0].loss).toBeCloseTo(before, 5);
    expect(history.at(-1)).toEqual({ loss: value });
    expect(value).toBeLessThan(before / 100);
    expect(evaluate(model, xs, ys) / value).toBeCloseTo(1, 3);
    await fitModel(model, xs, ys, { loss: 'logcosh', maxIterations: 1 });
    expect(model.loss).toBe('meanSquaredError');
    expect(model.optimizer).toBe(optimizer);
  });

  it('takes several inputs and outputs, in order or by name', async () => {
    const [a, b] = ['a', 'b'].map((name) => tf.input({ shape: [1], name }));
    const both = tf.layers.concatenate().apply([a, b]);
    const outputs = ['sum', 'gap'].map((name) => dense(1, { name }).apply(both));
    const model = owned(tf.model({ inputs: [a, b], outputs }));
    const xs = { b: uniform([9], 2), a: uniform([9], 3) };
    const ys = { gap: owned(xs.a.sub(xs.b)), sum: owned(xs.a.add(xs.b)) };
    const loss = { gap: tf.losses.meanSquaredError, sum: 'logcosh' };
    const inOrder = await fitModel(model, [xs.a, xs.b], [ys.sum, ys.gap], {
      loss: [loss.sum, loss.gap],
      ...START,
    });
    const { history } = await fitModel(model, xs, ys, { loss });
    expect(history[0].loss).toBe(inOrder.value);
    expectClose(weightsOf(model.getLayer('sum')), [1, 1, 0], 5e-3);
    expectClose(weightsOf(model.getLayer('gap')), [1, -1, 0], 5e-3);
  });

  it('leaves frozen layers bit for bit, BatchNorm statistics included', async () => {
    const [model, [xs, ys]] = [network(tf.layers.batchNormalization()), wave()];
    const frozen = model.layers.slice(0, 2);
    for (const layer of frozen) layer.trainable = false;
    const before = frozen.map(weightsOf);
    compile(model, 'meanSquaredError');
    const { value, history } = await fitModel(model, xs, ys, { maxIterations: 5 });
    expect(frozen.map(weightsOf)).toEqual(before);
    expect(value).toBeLessThan(history[0].loss);
    expect(evaluate(model, xs, ys)).toBeCloseTo(value, 5);
  });

  it('weighs rows', async () => {
    const model = line({ useBias: false });
    const [xs, ys] = [vector([1, 1, 1]), vector([1, 2, 10])];
    for (const sampleWeight of [[3, 1, 0], vector([3, 1, 0]), [Float32Array.of(3, 1, 0)]]) {
      const { value } = await fitModel(model, xs, ys, { ...MSE, sampleWeight });
      expectClose(weightsOf(model), [1.25], 1e-4);
      expect(value).toBeCloseTo((3 * 0.25 ** 2 + 0.75 ** 2) / 3, 5);
    }
  });

  it('takes the solver options: with the inverse Hessian, one step is enough', async () => {
    const model = stack(dense(1, { inputShape: [2], useBias: false }));
    const [xs, ys] = [owned(tf.tensor2d([1, 0, 0, 10], [2, 2])), vector([3, 20])];
    const preconditioner = [owned(tf.tensor2d([[1], [0.01]]))];
    await fitModel(model, xs, ys, { ...MSE, preconditioner, memory: 0, maxIterations: 1 });
    expectClose(weightsOf(model), [3, 2], 1e-3);
  });

  it('trains a recurrent layer', async () => {
    const rnn = tf.layers.simpleRNN({ units: 3, inputShape: [4, 1] });
    const xs = uniform([20, 4, 1]);
    const options = { ...MSE, maxIterations: 25 };
    const { value, history } = await fitModel(stack(rnn, dense(1)), xs, owned(xs.mean(1)), options);
    expect(value).toBeLessThan(history[0].loss / 5);
  });
});

describe('the loss', () => {
  const labels = [0, 1, 1, 0, 1, 1];
  const oneHot = labels.map((label) => [1 - label, label]);
  const hidden = () => dense(4, { inputShape: [2], kernelRegularizer: 'l1l2' });

  it.each([
    ['binaryCrossentropy', () => [dense(1, { activation: 'sigmoid' })], labels],
    ['categoricalCrossentropy', () => [dense(2, { activation: 'softmax' })], oneHot],
    ['categoricalCrossentropy', () => [dense(2, { activation: 'sigmoid' })], oneHot],
    ['sparseCategoricalCrossentropy', () => [dense(2), tf.layers.softmax()], labels],
    ['meanAbsoluteError', () => [dense(1)], labels],
  ])(
    'is what model.fit reports, with regularizers and class weights: %s',
    async (loss, head, y) => {
      const [model, xs, ys] = [stack(hidden(), ...head()), uniform([6, 2]), owned(tf.tensor(y))];
      compile(model, loss);
      const classWeight = { 0: 3, 1: 0.5 };
      const options = { classWeight, validationData: [xs, ys], ...START };
      const { value, history } = await fitModel(model, xs, ys, options);
      const reported = await model.fit(xs, ys, { classWeight, verbose: 0 });
      expect(value).toBeCloseTo(reported.history.loss[0], 5);
      expect(history[0].validationLoss).toBeCloseTo(evaluate(model, xs, ys), 5);
    },
  );

  const activation = (name) => tf.layers.activation({ activation: name });
  const nested = () => {
    const input = tf.input({ shape: [1] });
    return tf.model({ inputs: input, outputs: dense(1, { activation: 'sigmoid' }).apply(input) });
  };
  const first = (units, settings = {}) => dense(units, { inputShape: [1], ...settings });

  it.each([
    ['binaryCrossentropy', () => [first(1, { activation: 'sigmoid' })], [-40]],
    ['binaryCrossentropy', () => [first(1), activation('sigmoid')], [-40]],
    [
      'binaryCrossentropy',
      () => [tf.layers.dropout({ rate: 0, inputShape: [1] }), nested()],
      [-40],
    ],
    ['sparseCategoricalCrossentropy', () => [first(2, { activation: 'softmax' })], [20, -20]],
    ['sparseCategoricalCrossentropy', () => [first(2), tf.layers.softmax()], [20, -20]],
  ])('recovers from a confidently wrong start: %s, case %#', async (loss, layers, biases) => {
    const model = tf.sequential({ layers: layers() });
    // tfjs does not free the weights of a nested model.
    owned(model.weights.map((weight) => weight.read()));
    tf.tidy(() => model.setWeights([tf.zeros([1, biases.length]), tf.tensor(biases)]));
    const [xs, ys] = [vector([0, 0, 0, 0]), owned(tf.tensor1d([1, 1, 1, 0], 'int32'))];
    const { history } = await fitModel(model, xs, ys, { loss });
    expect(history[0].loss).toBeCloseTo(30, 4);
    expect(
      owned(model.predict(owned(tf.zeros([1, 1]))))
        .dataSync()
        .at(-1),
    ).toBeCloseTo(0.75, 3);
  });

  it('keeps the activation of an output that feeds another', async () => {
    const input = tf.input({ shape: [2] });
    const chance = dense(1, { activation: 'sigmoid' }).apply(input);
    const model = owned(tf.model({ inputs: input, outputs: [chance, dense(1).apply(chance)] }));
    compile(model, ['binaryCrossentropy', 'meanSquaredError']);
    const [xs, y] = [uniform([6, 2]), vector(labels)];
    const { value } = await fitModel(model, xs, [y, y], START);
    const reported = await model.fit(xs, [y, y], { verbose: 0 });
    expect(value).toBeCloseTo(reported.history.loss[0], 5);
  });
});
