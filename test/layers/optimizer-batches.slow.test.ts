// Closures that are not repeatable: they draw their own batches or noise.
import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer } from 'tfjs-cg';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import { dense } from './optimizer-tasks.js';

useWasmWithoutLeaks();
beforeEach(() => void vi.spyOn(console, 'warn').mockImplementation(() => {}));
afterEach(() => vi.restoreAllMocks());

const WEIGHTS = [2, -3, 0.5];
const normal = (shape, seed) => tf.randomNormal(shape, 0, 1, 'float32', seed);
const variable = (values) => owned(tf.variable(vector(values)));
const residuals = (xs, w) => xs.dot(w).sub(xs.dot(WEIGHTS));
const squaredError = (xs, w) => residuals(xs, w).square().mean();

/** Passes `f` the count of its calls, and returns the last count. */
function train(steps, f, options = {}) {
  const optimizer = owned(new ConjugateGradientOptimizer(options));
  let calls = 0;
  for (let step = 0; step < steps; step++) optimizer.minimize(() => f(++calls));
  return calls;
}

it.each([
  ['slices in turn', (rows, k) => rows.slice((k % 8) * 16, 16)],
  ['gathered rows', (rows, k) => rows.gather([1, 3, 7, 11, 19].map((p) => (k * p + p) % 128))],
  ['new rows', (_, k) => normal([16, 3], k)],
  ['batches of changing size', (rows, k) => rows.slice((k % 8) * 14, 8 + (k % 3))],
  ['each batch twice', (rows, k) => rows.slice(((k >> 1) % 8) * 16, 16)],
  ['each batch three times', (rows, k) => rows.slice((Math.floor(k / 3) % 8) * 16, 16)],
  ['Math.random', () => tf.randomNormal([16, 3])],
])('fits a plane on %s', (_, nextBatch) => {
  const [rows, w] = [owned(normal([128, 3], 1)), variable([0, 0, 0])];
  train(400, (k) => squaredError(nextBatch(rows, k), w));
  expectClose(w, WEIGHTS, 1e-3);
  expect(console.warn).not.toHaveBeenCalled();
});

it.each([1e-6, 1e6])('fits it with the loss times %d, on the cpu backend', async (scale) => {
  await tf.setBackend('cpu');
  try {
    const w = variable([0, 0, 0]);
    train(400, (k) => squaredError(normal([16, 3], k), w).mul(scale));
    expectClose(w, WEIGHTS, 1e-3);
  } finally {
    await tf.setBackend('wasm');
  }
});

it('calls such a closure once a step, and lets it free its batch', () => {
  const w = variable([0, 0, 0]);
  const calls = train(300, (k) => {
    const xs = normal([16, 3], k);
    const loss = squaredError(xs, w);
    xs.dispose();
    return loss;
  });
  expect(calls).toBeLessThan(400);
  expectClose(w, WEIGHTS, 1e-2);
});

it('minimises the mean over noise with a new seed at each call', () => {
  const x = variable([0, 0, 0]);
  const iterates = [];
  const record = { onIteration: () => iterates.push(x.arraySync()) };
  train(
    400,
    (k) =>
      x
        .sub(WEIGHTS)
        .add(normal([3], k).mul(0.3))
        .square()
        .sum(),
    record,
  );
  // The mean of 200 draws has a deviation of 0.02.
  expectClose(owned(tf.mean(iterates.slice(-200), 0)), WEIGHTS, 0.08);
});

it('trains a classifier with dropout and BatchNorm, whose statistics move once a step', () => {
  const normalization = tf.layers.batchNormalization({ inputShape: [3], momentum: 0.99 });
  const layers = [normalization, dense(8, 'tanh', 1), dense(2, 'linear', 2)];
  const model = owned(tf.sequential({ layers }));
  // Every batch has a mean of 5.
  const batch = (rows, seed) => {
    const half = normal([rows / 2, 3], seed);
    const xs = half.concat(half.neg());
    return [xs.add(5), tf.oneHot(xs.dot(WEIGHTS).greater(0).toInt(), 2)];
  };
  const labelled = owned(tf.tidy(() => Array.from({ length: 20 }, (_, k) => batch(32, k + 1))));
  train(300, (k) => {
    const [xs, ys] = labelled[k % 20];
    const logits = tf.dropout(model.apply(xs, { training: true }), 0.1, undefined, k);
    return tf.losses.softmaxCrossEntropy(ys, logits);
  });
  expectClose(normalization.getWeights()[2], Array(3).fill(5 * (1 - 0.99 ** 300)), 1e-3);
  const accuracy = tf.tidy(() => {
    const [xs, ys] = batch(500, 99);
    const predicted = model.apply(xs, { training: true });
    return tf.metrics.categoricalAccuracy(ys, predicted).mean().arraySync();
  });
  expect(accuracy).toBeGreaterThan(0.95);
  expect(console.warn).not.toHaveBeenCalled();
});

it('warns once, with the remedy, if the closure cannot be replayed either', () => {
  const w = variable([0, 0, 0]);
  train(20, (k) => {
    const errors = residuals(normal([16, 3], k), w);
    errors.dataSync();
    return errors.square().mean();
  });
  expect(console.warn).toHaveBeenCalledExactlyOnceWith(
    expect.stringMatching(/not repeatable.*Draw outside f/),
  );
});

it('spends a few evaluations in all on testing a closure whose batch is drawn outside', () => {
  const w = variable([0, 0, 0]);
  const optimizer = owned(new ConjugateGradientOptimizer());
  const loss = vi.fn((k) => squaredError(normal([16, 3], k), w));
  for (let k = 1; k <= 200; k++) optimizer.minimize(() => loss(k));
  expect(loss.mock.calls.length).toBeGreaterThan(2 * 195);
  expect(loss.mock.calls.length).toBeLessThan(2 * 215);
});

it('stops replaying once the loss settles, so that a closure may branch on its variable', () => {
  const x = variable([3]);
  const optimizer = owned(new ConjugateGradientOptimizer());
  let calls = 0;
  const noisy = () =>
    x
      .sub(3 + (++calls % 5))
      .square()
      .sum();
  for (let step = 0; step < 20; step++) optimizer.minimize(noisy);
  const positive = () => (x.dataSync()[0] > 0 ? x.add(x.reciprocal()).sum() : tf.scalar(Infinity));
  for (let step = 0; step < 30; step++) optimizer.minimize(positive);
  expectClose(x, [1], 1e-3);
});
