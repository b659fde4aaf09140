import * as tf from '@tensorflow/tfjs';
import type { LossKernel, RowLosses } from '../contract.js';
import { untaped } from '../untaped.js';

type Loss = (margins: tf.Tensor, targets: tf.Tensor) => [values: tf.Tensor, slopes: tf.Tensor];

const LOSSES: Record<LossKernel, Loss> = {
  squared(margins, targets) {
    const residuals = tf.sub(margins, targets);
    // Halving first keeps the largest results finite.
    return [tf.mul(tf.mul(residuals, 0.5), residuals), residuals];
  },
  logistic(margins, targets) {
    const agreement = tf.mul(margins, targets);
    // No exponent is positive, so nothing overflows.
    const tail = tf.exp(tf.neg(tf.abs(agreement)));
    const wrongProbability = tf.div(tf.exp(tf.neg(tf.relu(agreement))), tf.add(tail, 1));
    return [
      tf.add(tf.relu(tf.neg(agreement)), log1pOfFraction(tail)),
      tf.mul(tf.neg(targets), wrongProbability),
    ];
  },
};

export function loss(
  kind: LossKernel,
  margins: tf.Tensor,
  targets: tf.Tensor,
): RowLosses<tf.Tensor> {
  const [values, slopes] = untaped(() => LOSSES[kind](margins, targets));
  return { values, slopes };
}

/**
 * ln(1 + x) for 0 ≤ x ≤ 1, as 2(s + s³/3 + … + s¹³/13) with s = x/(2 + x) ≤ ⅓, which is within
 * 2e-8. On GPUs `tf.log1p` is ln(1 + x) as written, and loses a small x altogether.
 */
function log1pOfFraction(x: tf.Tensor): tf.Tensor {
  return tf.tidy(() => {
    const s = tf.div(x, tf.add(x, 2));
    const square = tf.square(s);
    let series: tf.Tensor = tf.scalar(2 / 13);
    for (let power = 11; power >= 1; power -= 2) {
      const previous = series;
      series = tf.tidy(() => tf.add(tf.mul(square, previous), 2 / power));
      previous.dispose();
    }
    return tf.mul(s, series);
  });
}
