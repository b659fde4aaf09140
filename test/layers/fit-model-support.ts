import * as tf from '@tensorflow/tfjs';
import { owned } from '../fixtures/tensors.js';

export const MSE = { loss: 'meanSquaredError' };

export const dense = (units, settings = {}) =>
  tf.layers.dense({
    units,
    kernelInitializer: tf.initializers.glorotUniform({ seed: units }),
    ...settings,
  });

export const stack = (...layers) => owned(tf.sequential({ layers }));

/** Two inputs, six tanh units and one output, with any further layers in between. */
export const network = (...middle) =>
  stack(dense(6, { inputShape: [2], activation: 'tanh' }), ...middle, dense(1));

export const uniform = (shape, seed = 1) => owned(tf.randomUniform(shape, -1, 1, 'float32', seed));

export function wave(rows = 50, seed = 1) {
  const xs = uniform([rows, 2], seed);
  return [xs, owned(tf.tidy(() => xs.sum(1).mul(2).sin()))];
}

export const weightsOf = (model) =>
  model.weights.flatMap((weight) => [...weight.read().dataSync()]);

export const evaluate = (model, xs, ys) =>
  tf.tidy(() => [model.evaluate(xs, ys)].flat()[0].dataSync()[0]);

/** With a rate of 0, `model.fit` reports the loss and changes nothing. */
export const compile = (model, loss) => model.compile({ loss, optimizer: owned(tf.train.sgd(0)) });

export function batchesOf(xs, ys, size) {
  return tf.data.generator(function* () {
    for (let start = 0; start < xs.shape[0]; start += size) {
      const rows = Math.min(size, xs.shape[0] - start);
      yield { xs: xs.slice(start, rows), ys: ys.slice(start, rows) };
    }
  });
}
