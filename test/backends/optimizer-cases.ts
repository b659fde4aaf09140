import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer } from 'tfjs-cg';
import { assert, assertClose } from '../device/contract-support.js';

/** Runs work on a line through the origin and rows of y = 2x + 1, then frees them. */
async function withLine(work) {
  const layer = tf.layers.dense({ units: 1, inputShape: [1], kernelInitializer: 'ones' });
  const model = tf.sequential({ layers: [layer] });
  const optimizer = new ConjugateGradientOptimizer();
  model.compile({ optimizer, loss: 'meanSquaredError', metrics: ['mae'] });
  const xs = tf.tensor2d([-1, 0, 1, 2], [4, 1]);
  const ys = tf.tensor2d([-1, 1, 3, 5], [4, 1]);
  const weights = async () =>
    (await Promise.all(model.getWeights().map((w) => w.data()))).map(([w]) => w);
  try {
    await work({ model, xs, ys, weights });
  } finally {
    model.dispose();
    optimizer.dispose();
    tf.dispose([xs, ys]);
  }
}

async function assertRefusal({ model, xs, ys, weights }) {
  const outcome = await model.trainOnBatch(xs, ys).catch((error) => error.message);
  assert(/webgpu.*fitModel/.test(outcome), `no refusal, but ${outcome}`);
  assertClose('weights', await weights(), [1, 0], () => 0);
}

async function assertFit({ model, xs, ys, weights }) {
  const settings = { epochs: 10, verbose: 0 };
  const { history } = await model.fit(xs, ys, { ...settings, batchSize: 2, shuffle: false });
  assert(history.loss[9] < history.loss[0] / 2, `on mini-batches: ${history.loss}`);
  await model.fit(xs, ys, { ...settings, epochs: 15 });
  assertClose('weights', await weights(), [2, 1], () => 1e-3);
}

export const optimizerChecks = {
  'trains with ConjugateGradientOptimizer, or on webgpu points to fitModel': () =>
    withLine(tf.getBackend() === 'webgpu' ? assertRefusal : assertFit),
};
