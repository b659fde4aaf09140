import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitModel, minimize } from 'tfjs-cg';
import { onRanks } from '../cluster/support.js';
import { assert, assertClose } from '../device/contract-support.js';
import { range } from '../fixtures/numbers.js';

/** A rank's points on the plane y = 2a − b + 1. */
function plane(rank: number, offset = 0) {
  const X = range(6, (i) => [offset + Math.sin(i + 6 * rank), Math.cos(3 * i + rank)]);
  return { X, y: X.map(([a, b]) => 2 * (a - offset) - b + 1) };
}

function assertAll(answers: ArrayLike<number>[], expected: number[]) {
  assert(String(answers[0]) === String(answers[1]), `The ranks differ: ${answers.join(' and ')}`);
  assertClose('the answer', answers[0], expected, () => 1e-3);
}

export const clusterChecks = {
  async 'two ranks fit a linear model'() {
    const answers = await onRanks(2, async (cluster) => {
      const { X, y } = plane(cluster.rank, 1000);
      const model = await fitLinear(X, y, { cluster, precision: 'float32' });
      return model.weights.data().finally(() => model.dispose());
    });
    assertAll(answers, [2, -1]);
  },

  async 'two ranks minimise their sum'() {
    const answers = await onRanks(2, async (cluster) => {
      const x0 = tf.zeros([3]);
      const term = (x) => tf.sum(tf.square(tf.sub(x, 4 * cluster.rank)));
      const { x } = await minimize(term, x0, { cluster, precision: 'float32' });
      return x.data().finally(() => tf.dispose([x, x0]));
    });
    assertAll(answers, [2, 2, 2]);
  },

  async 'two ranks train a model'() {
    const answers = await onRanks(2, async (cluster) => {
      const { X, y } = plane(cluster.rank);
      const [xs, ys] = [tf.tensor2d(X), tf.tensor2d(y, [6, 1])];
      const model = tf.sequential({ layers: [tf.layers.dense({ inputShape: [2], units: 1 })] });
      await fitModel(model, xs, ys, { cluster, loss: 'meanSquaredError' });
      const kernel = await model.getWeights()[0].data();
      tf.dispose([xs, ys]);
      model.dispose();
      return kernel;
    });
    assertAll(answers, [2, -1]);
  },
};
