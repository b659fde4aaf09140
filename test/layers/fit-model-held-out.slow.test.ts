import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { expect, it } from 'vitest';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { compile, dense, evaluate, MSE, stack } from './fit-model-support.js';

useWasmWithoutLeaks();

/** Four of ten columns matter, under noise of variance 1. */
function noisyRows(rows, seed, unit = 1) {
  const xs = owned(tf.randomNormal([rows, 10], 0, 1, 'float32', seed));
  const ys = tf.tidy(() => {
    const [a, b, c, d] = tf.split(xs, 10, 1);
    const noise = tf.randomNormal([rows, 1], 0, 1, 'float32', seed + 100);
    return tf.addN([a, b.sin(), c.mul(d).div(2), noise]).mul(unit);
  });
  return [xs, owned(ys)];
}

const wide = () => stack(dense(32, { inputShape: [10], activation: 'relu' }), dense(1));

async function heldOutError(seed, train, unit = 1) {
  const model = wide();
  await train(model, ...noisyRows(150, seed, unit));
  compile(model, 'meanSquaredError');
  return evaluate(model, ...noisyRows(1000, 50, unit)) / unit ** 2;
}

const asInReadme = (model, xs, ys) =>
  fitModel(model, xs, ys, { ...MSE, validationSplit: 0.2, l2: 'auto' });

/** With the best of its epochs, as judged on the same share of the rows. */
async function adam(model, xs, ys) {
  model.compile({ ...MSE, optimizer: owned(tf.train.adam(0.01)) });
  let best = { loss: Infinity };
  const onEpochEnd = (_, { val_loss: loss }) => {
    if (loss < best.loss) best = { loss, weights: model.getWeights().map((w) => owned(w.clone())) };
  };
  const options = { epochs: 30, validationSplit: 0.2, shuffle: false, verbose: 0 };
  await model.fit(xs, ys, { ...options, callbacks: { onEpochEnd } });
  model.setWeights(best.weights);
}

const errorOfMean = () => tf.tidy(() => tf.moments(noisyRows(1000, 50)[1]).variance.dataSync()[0]);

it('beats the mean and Adam on 150 noisy rows, which a plain fit overfits', async () => {
  const variance = errorOfMean();
  let [ours, adams] = [0, 0];
  for (const seed of [1, 2, 3]) {
    const error = await heldOutError(seed, asInReadme);
    expect(error).toBeLessThan(0.75 * variance);
    ours += error;
    adams += await heldOutError(seed, adam);
  }
  expect(ours).toBeLessThan(adams);
  const plain = (model, xs, ys) => fitModel(model, xs, ys, { ...MSE, epochs: 100 });
  expect(await heldOutError(1, plain)).toBeGreaterThan(variance);
});

it('learns rings, on which the first penalty shrinks every kernel to 0', async () => {
  const xs = owned(tf.randomNormal([150, 2], 0, 1, 'float32', 1));
  // The median of χ² with two degrees of freedom.
  const ys = owned(
    tf.tidy(() =>
      xs
        .square()
        .sum(1)
        .greater(2 * Math.LN2)
        .toFloat(),
    ),
  );
  const model = stack(
    dense(8, { inputShape: [2], activation: 'tanh' }),
    dense(7, { activation: 'tanh' }),
    dense(1, { activation: 'sigmoid' }),
  );
  compile(model, 'binaryCrossentropy');
  await fitModel(model, xs, ys, { validationSplit: 0.2, l2: 'auto' });
  expect(evaluate(model, xs, ys)).toBeLessThan(Math.LN2 / 3);
});

it.each([0.05, 100])('beats the mean on targets in units of %s', async (unit) => {
  expect(await heldOutError(1, asInReadme, unit)).toBeLessThan(0.85 * errorOfMean());
});

it('learns a wave from a start that is far worse than the mean', async () => {
  const xs = owned(tf.randomUniform([400, 2], -1, 1, 'float32', 6));
  const wave = ([a, b]) => a.mul(3).sin().mul(b.mul(4).cos());
  const ys = owned(tf.tidy(() => wave(xs.split(2, 1))));
  const model = stack(
    dense(16, { inputShape: [2], activation: 'tanh' }),
    dense(16, { activation: 'tanh' }),
    dense(1, { biasInitializer: 'ones' }),
  );
  await asInReadme(model, xs, ys);
  compile(model, 'meanSquaredError');
  // The mean scores about 1/4.
  expect(evaluate(model, xs, ys)).toBeLessThan(0.05);
});
