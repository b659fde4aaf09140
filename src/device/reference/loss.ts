import * as tf from '@tensorflow/tfjs';
import type { Loss, RowLosses } from '../contract.js';
import { untaped } from '../untaped.js';

type ValuesAndSlopes = [values: tf.Tensor, slopes: tf.Tensor];

export function loss(loss: Loss, margins: tf.Tensor, targets: tf.Tensor): RowLosses<tf.Tensor> {
  const [values, slopes] = untaped(() => evaluate(loss, margins, targets));
  return { values, slopes };
}

function evaluate(loss: Loss, margins: tf.Tensor, targets: tf.Tensor): ValuesAndSlopes {
  switch (loss.kind) {
    case 'squared':
      return squared(tf.sub(margins, targets));
    case 'huber':
      return huber(tf.sub(margins, targets), loss.delta);
    case 'poisson':
      return poisson(margins, targets);
    case 'logistic':
      return logistic(margins, targets);
    case 'squared-hinge':
      return squaredHinge(margins, targets);
    case 'softmax':
      return softmax(margins, targets, loss.classes);
  }
}

function squared(residuals: tf.Tensor): ValuesAndSlopes {
  // Halving first keeps the largest results finite.
  return [tf.mul(tf.mul(residuals, 0.5), residuals), residuals];
}

function huber(residuals: tf.Tensor, delta: number): ValuesAndSlopes {
  const clipped = tf.clipByValue(residuals, -delta, delta);
  return [tf.mul(clipped, tf.sub(residuals, tf.mul(clipped, 0.5))), clipped];
}

function poisson(margins: tf.Tensor, targets: tf.Tensor): ValuesAndSlopes {
  const means = tf.exp(margins);
  return [tf.sub(means, tf.mul(targets, margins)), tf.sub(means, targets)];
}

function logistic(margins: tf.Tensor, targets: tf.Tensor): ValuesAndSlopes {
  const agreement = tf.mul(margins, targets);
  // No exponent is positive, so nothing overflows.
  const tail = tf.exp(tf.neg(tf.abs(agreement)));
  const wrongProbability = tf.div(tf.exp(tf.neg(tf.relu(agreement))), tf.add(tail, 1));
  return [
    tf.add(tf.relu(tf.neg(agreement)), log1pOfFraction(tail)),
    tf.mul(tf.neg(targets), wrongProbability),
  ];
}

function squaredHinge(margins: tf.Tensor, targets: tf.Tensor): ValuesAndSlopes {
  const gap = tf.sub(1, tf.mul(margins, targets));
  const shortfall = tf.relu(gap);
  // The product with the gap keeps a NaN that relu may drop.
  return [tf.mul(shortfall, gap), tf.mul(tf.mul(targets, -2), shortfall)];
}

/** The wrong classes are summed apart: 1 − p would lose them on a confident row. */
function softmax(margins: tf.Tensor, targets: tf.Tensor, classes: number): ValuesAndSlopes {
  const sumRows = (x: tf.Tensor): tf.Tensor => tf.sum(x, 1, true);
  const z = tf.reshape(margins, [margins.size / classes, classes]);
  const y = tf.reshape(targets, z.shape);
  const largest = tf.max(z, 1, true);
  const odds = tf.exp(tf.sub(z, largest));
  const wrongOdds = tf.mul(odds, tf.sub(1, y));
  const wrong = sumRows(wrongOdds);
  const right = sumRows(tf.mul(odds, y));
  const total = tf.add(wrong, right);
  const excess = tf.add(wrong, tf.sub(right, 1));
  const logTotal = tf.where(tf.less(excess, 1), log1pOfFraction(excess), tf.log(total));
  const values = tf.add(tf.sub(largest, sumRows(tf.mul(z, y))), logTotal);
  const slopes = tf.div(tf.sub(wrongOdds, tf.mul(y, wrong)), total);
  return [tf.reshape(values, [-1]), tf.reshape(slopes, [-1])];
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
