import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import type { Meter } from '../../bench/device/backends/meter.js';
import { steadyState } from '../../bench/device/backends/steady-state.js';
import { assert, assertClose } from '../device/contract-support.js';

const kernelInitializer = () => tf.initializers.glorotUniform({ seed: 1 });

export const modelChecks = {
  async 'fitModel finds the weighted odds of two groups, chunk by chunk'() {
    const model = tf.sequential({
      layers: [tf.layers.dense({ inputShape: [1], units: 2, activation: 'softmax' })],
    });
    const [xs, ys] = [tf.tensor1d([0, 0, 0, 1, 1, 1, 1]), tf.tensor1d([0, 0, 1, 0, 1, 1, 1])];
    const { history } = await fitModel(model, xs, ys, {
      loss: 'sparseCategoricalCrossentropy',
      classWeight: { 0: 1, 1: 2 },
      batchSize: 4,
      validationData: [xs, ys],
      maxIterations: 12,
    });
    const groups = tf.tensor2d([[0], [1]]);
    const shares = model.predict(groups) as tf.Tensor;
    assertClose('shares', await shares.data(), [1 / 2, 1 / 2, 1 / 7, 6 / 7], () => 5e-3);
    const unweighted = (3 * Math.log(2) + Math.log(7) + 3 * Math.log(7 / 6)) / 7;
    assertClose('validation loss', [history.at(-1).validationLoss], [unweighted], () => 5e-3);
    tf.dispose([xs, ys, groups, shares]);
    model.dispose();
  },

  async 'fitModel waits about once an evaluation, with chunks, dropout and BatchNorm'(
    meter: Meter,
  ) {
    const model = tf.sequential({
      layers: [
        tf.layers.dense({ inputShape: [2], units: 8, kernelInitializer: kernelInitializer() }),
        tf.layers.batchNormalization(),
        tf.layers.dropout({ rate: 0.05 }),
        tf.layers.dense({ units: 1, kernelInitializer: kernelInitializer() }),
      ],
    });
    const xs = tf.randomUniform([2000, 2], -1, 1, 'float32', 1);
    const ys = tf.sum(xs, 1);
    const { traffic, evaluations } = await steadyState(meter, async (options) => {
      const settings = { ...options, loss: 'meanSquaredError', batchSize: 1200, maxIterations: 8 };
      const { history, value } = await fitModel(model, xs, ys, settings);
      assert(value < history[0].loss / 2, `the loss went from ${history[0].loss} to ${value}`);
    });
    assert(traffic.reads <= 1.5 * evaluations, `${traffic.reads} waits in ${evaluations}`);
    tf.dispose([xs, ys]);
    model.dispose();
  },
};
