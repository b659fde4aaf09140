import * as tf from '@tensorflow/tfjs';
import type { Samples } from '../../examples/samples.js';
import type { Task } from './tasks.js';

type RowLoss = (predicted: number[], target: number[]) => number;

const ROW_LOSSES: Record<Task['loss'], RowLoss> = {
  meanSquaredError: (predicted, target) =>
    predicted.reduce((sum, value, k) => sum + (value - target[k]) ** 2, 0) / predicted.length,
  // −ln p = ln(1 + others / p). In float32 the small probabilities keep digits that p ≈ 1 loses.
  categoricalCrossentropy: (predicted, target) => {
    const label = target.indexOf(1);
    const others = predicted.reduce((sum, value, k) => (k === label ? sum : sum + value), 0);
    return Math.log1p(others / predicted[label]);
  },
};

/** The mean loss over all the samples, unclipped, in float64 from the model's predictions. */
export function fullLoss(model: tf.LayersModel, { xs, ys }: Samples, loss: Task['loss']): number {
  const predictions = tf.tidy(() => (model.apply(xs) as tf.Tensor2D).arraySync());
  const targets = ys.arraySync();
  const total = predictions.reduce((sum, row, i) => sum + ROW_LOSSES[loss](row, targets[i]), 0);
  return total / predictions.length;
}
