import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { expect, it } from 'vitest';
import { owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import {
  batchesOf,
  dense,
  MSE,
  network,
  stack,
  uniform,
  wave,
  weightsOf,
} from './fit-model-support.js';

useWasmWithoutLeaks();

const three = () => wave(3);
const disposed = () => {
  const tensor = tf.ones([3, 2]);
  tensor.dispose();
  return tensor;
};
const onePass = () => {
  const batches = [{ xs: tf.ones([3, 2]), ys: tf.ones([3]) }].values();
  return tf.data.generator(() => batches);
};

it.each([
  [/no loss/, () => [...three(), { loss: undefined }]],
  [/Unknown loss mse/, () => [...three(), { loss: 'mse' }]],
  [/loss has the key 'other'/, () => [...three(), { loss: { other: 'hinge' } }]],
  [/Use binaryCrossentropy/, () => [...three(), { loss: 'categoricalCrossentropy' }]],
  [/does not depend on the trainable weights/, () => [...three(), { loss: (y) => y.square() }]],
  [/must be a tensor, but got 1/, () => [...three(), { loss: () => 1 }]],
  [/Unknown option 'epoch'. Did you mean 'epochs'\?/, () => [...three(), { epoch: 3 }]],
  [/Did you mean 'validationSplit'/, () => [...three(), { validation_split: 0.2 }]],
  [/Did you mean 'maxIterations'/, () => [...three(), { maxIter: 3 }]],
  [/Did you mean 'loss'/, () => [...three(), { lsos: 'hinge' }]],
  [/'colour'. The options are/, () => [...three(), { colour: 3 }]],
  [/'shuffle'. Leave it out/, () => [...three(), { shuffle: true }]],
  [/the same limit/, () => [...three(), { epochs: 3, maxIterations: 3 }]],
  [/'callbacks' must be an object/, () => [...three(), { callbacks: () => {} }]],
  [/Unknown metric f2/, () => [...three(), { metrics: ['f2'] }]],
  [/Metric 'metrics' must be a tensor/, () => [...three(), { metrics: () => 1 }]],
  [/'l2' must be a finite number/, () => [...three(), { l2: -1 }]],
  [/l2: 'auto' needs 'validationData' or/, () => [...three(), { l2: 'auto' }]],
  [/'validationSplit' must be a number from 0/, () => [...three(), { validationSplit: 20 }]],
  [/none of the 3 rows for validation/, () => [...three(), { validationSplit: 0.1 }]],
  [/none of the 3 rows for training/, () => [...three(), { validationSplit: 0.9 }]],
  [/not both/, () => [...three(), { validationSplit: 0.5, validationData: three() }]],
  [/'validationSplit' is for tensors/, () => [batchesOf(...three(), 2), { validationSplit: 0.5 }]],
  [/'batchSize' must be a whole number/, () => [...three(), { batchSize: 0 }]],
  [/'patience' needs 'validationData'/, () => [...three(), { patience: 3 }]],
  [/xs has been disposed/, () => [disposed(), uniform([3]), {}]],
  [/xs must be a tensor.*tf.tensor/, () => [[[1, 2]], uniform([1]), {}]],
  [/ys must be a tensor, but got undefined/, () => [uniform([3, 2]), undefined, {}]],
  [/xs must have shape \[rows,2\].*\[3,5\]/, () => [uniform([3, 5]), uniform([3]), {}]],
  [/ys must have shape \[rows,1\]/, () => [uniform([3, 2]), uniform([3, 2]), {}]],
  [/ys has 4 rows, but xs has 3/, () => [uniform([3, 2]), uniform([4]), {}]],
  [/ys holds NaN in row 2/, () => [uniform([3, 2]), vector([1, 2, Number.NaN]), { batchSize: 2 }]],
  [/training data is empty/, () => [owned(tf.zeros([0, 2])), vector([]), {}]],
  [
    /validationData's xs holds Infinity in row 0/,
    () => [...three(), { validationData: [owned(tf.fill([1, 2], Infinity)), vector([1])] }],
  ],
  [/sampleWeight holds -1 in row 1/, () => [...three(), { sampleWeight: [1, -1, 1] }]],
  [/sampleWeight has 2 rows/, () => [...three(), { sampleWeight: [1, 1] }]],
  [
    /rows cannot be weighted/,
    () => [...three(), { loss: tf.losses.huberLoss, sampleWeight: [1, 1, 1] }],
  ],
  [
    /holds 2 in row 1. classWeight has no/,
    () => [uniform([2, 2]), vector([0, 2]), { classWeight: { 0: 1 } }],
  ],
  [/maps '0' to -1/, () => [...three(), { classWeight: { 0: -1 } }]],
  [/training data is empty/, () => [tf.data.array([]), {}]],
  [/is endless/, () => [tf.data.array([1]).repeat(), {}]],
  [/form \{ xs, ys \}/, () => [tf.data.array([1, 2]).batch(2), {}]],
  [/3 rows on its first pass and 0/, () => [onePass(), {}]],
  [/'batchSize' is for tensors/, () => [batchesOf(...three(), 2), { batchSize: 2 }]],
  [/'sampleWeight' is for tensors/, () => [batchesOf(...three(), 2), { sampleWeight: [1] }]],
])('refuses with %s, and leaves the model as it was', async (message, make) => {
  const [model, given] = [network(), make()];
  const before = weightsOf(model);
  const options = { ...MSE, ...given.pop() };
  await expect(fitModel(model, ...given, options)).rejects.toThrow(message);
  expect(weightsOf(model)).toEqual(before);
});

it.each([
  [/must be a tf.LayersModel/, () => ({})],
  [/no trainable weights/, () => stack()],
  [/no trainable weights/, () => stack(dense(1, { inputShape: [2], trainable: false }))],
  [/kernel.* has a MaxNorm constraint/, () => network(dense(2, { kernelConstraint: 'maxNorm' }))],
])('refuses a model with %s', async (message, make) => {
  await expect(fitModel(make(), ...three(), MSE)).rejects.toThrow(message);
});

it('refuses a stateful layer', async () => {
  const layer = tf.layers.gru({
    name: 'gru',
    units: 1,
    stateful: true,
    batchInputShape: [3, 2, 1],
  });
  const model = stack(layer);
  owned(layer.states);
  await expect(fitModel(model, ...three(), MSE)).rejects.toThrow(/'gru' is stateful/);
});

it('refuses a label that is no class', async () => {
  const model = stack(dense(3, { inputShape: [1], activation: 'softmax' }));
  const loss = 'sparseCategoricalCrossentropy';
  await expect(fitModel(model, vector([0, 0]), vector([1, 3]), { loss })).rejects.toThrow(
    /holds 3 in row 1.*from 0 to 2/,
  );
});

it('refuses a second fit while one runs', async () => {
  const fit = [network(), ...three(), { ...MSE, maxIterations: 2 }];
  const [first, second] = await Promise.allSettled([fitModel(...fit), fitModel(...fit)]);
  expect(first.value.iterations).toBe(2);
  expect(second.reason.message).toMatch(/being trained already/);
});

it('names a backend that has a missing kernel, on which the model then trains', async () => {
  class Spectrum extends tf.layers.Layer {
    static className = 'Spectrum';
    call([x]) {
      return tf.real(tf.complex(x, tf.zerosLike(x)).fft());
    }
  }
  const model = stack(tf.layers.dense({ units: 1, inputShape: [3] }), new Spectrum());
  const fit = [model, uniform([3, 3]), uniform([3]), MSE];
  await expect(fitModel(...fit)).rejects.toThrow(/wasm backend has no Complex.*'cpu'/);
  await tf.setBackend('cpu');
  const { value } = await fitModel(...fit).finally(() => tf.setBackend('wasm'));
  expect(value).toBeLessThan(1e-6);
});
