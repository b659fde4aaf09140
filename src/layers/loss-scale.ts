import * as tf from '@tensorflow/tfjs';
import { checkTensor } from '../minimize/structure.js';
import type { DataSource } from './data-source.js';
import type { LossFunction } from './layer-internals.js';
import type { Network } from './network.js';

/** How the units of the targets and of the rows' weights enter the loss. */
export interface LossScale {
  /** The factor for a penalty that suits standardised targets and weights of 1. */
  readonly ofPenalty: number;
  /** If the loss is a negative log-likelihood, its change for one nat a row. */
  readonly ofNat?: number;
  /** The loss of predicting the mean. Infinite with a cross-entropy, for which it is not measured. */
  readonly ofMean: number;
}

export async function measureLossScale({ outputs }: Network, data: DataSource): Promise<LossScale> {
  const weights = await data.mean((chunk) =>
    tf.stack(chunk.weights.map((weight) => tf.mean(weight ?? 1))),
  );
  let [ofPenalty, ofNat, ofMean] = [0, 0, 0];
  for (const [index, output] of outputs.entries()) {
    const { units, cost } = output.isCrossEntropy
      ? { units: 1, cost: Infinity }
      : await targetScale(data, index, output.compute);
    ofPenalty += (weights[index] * units) / outputs.length;
    ofMean += weights[index] * cost;
    ofNat += weights[index] / outputs.length;
  }
  return outputs.every(({ isCrossEntropy }) => isCrossEntropy)
    ? { ofPenalty, ofNat, ofMean }
    : { ofPenalty, ofMean };
}

/**
 * Targets σ times as large take weights √σ times as large in each of two layers, so ‖W‖² grows as σ.
 * The penalty keeps its share if l2 grows as the loss over σ: as σ for a squared error, and not at all
 * for an absolute one. The loss here is what predicting the mean costs.
 */
async function targetScale(
  data: DataSource,
  output: number,
  compute: LossFunction,
): Promise<{ units: number; cost: number }> {
  const means = await data.mean(({ targets }) =>
    tf.mean(tf.reshape(targets[output], [-1, targets[output].shape.at(-1) as number]), 0),
  );
  const [variance, ofMean, ofTargets] = await data.mean(({ targets }) => {
    const y = targets[output];
    const constant = tf.add(tf.zerosLike(y), means);
    const cost = (predictions: tf.Tensor): tf.Tensor =>
      tf.mean(checkTensor(compute(y, predictions), 'The loss'));
    return tf.stack([tf.mean(tf.square(tf.sub(y, constant))), cost(constant), cost(y)]);
  });
  const loss = ofMean - ofTargets;
  const deviation = Math.sqrt(variance);
  const scale = loss > 0 ? Math.min(deviation, loss / deviation) : deviation;
  return { units: scale > 0 && scale < Infinity ? scale : 1, cost: ofMean };
}
