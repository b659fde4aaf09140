import * as tf from '@tensorflow/tfjs';
import type { Samples } from './samples.js';

export interface AdamSetting {
  readonly rate: number;
  readonly batchSize: number;
}

/**
 * Trains with Adam for as long as it is iterated, and yields after each step whether that ended an
 * epoch. It is a plain `optimizer.minimize` loop, which is faster than `model.fit`.
 */
export function* adamSteps(
  model: tf.LayersModel,
  { xs, ys }: Samples,
  loss: 'meanSquaredError' | 'categoricalCrossentropy',
  { rate, batchSize }: AdamSetting,
): Generator<boolean> {
  const rows = xs.shape[0];
  const optimizer = tf.train.adam(rate);
  const variables = model.trainableWeights.map((weight) => weight.read() as tf.Variable);

  function step(indices: Int32Array): void {
    const [x, y] = [xs, ys].map((all) => (batchSize < rows ? all.gather(indices) : all));
    const batchLoss = (): tf.Scalar => tf.metrics[loss](y, model.apply(x) as tf.Tensor).mean();
    optimizer.minimize(batchLoss, false, variables);
  }

  try {
    while (true) {
      const order = Int32Array.from(tf.util.createShuffledIndices(rows));
      for (let first = 0; first < rows; first += batchSize) {
        tf.tidy(() => step(order.slice(first, first + batchSize)));
        yield first + batchSize >= rows;
      }
    }
  } finally {
    optimizer.dispose();
  }
}
