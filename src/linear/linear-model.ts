import * as tf from '@tensorflow/tfjs';
import { activeKernels } from '../kernels/index.js';
import { checkTensor } from '../minimize/structure.js';
import type { Result } from '../solver/result.js';
import { designMatrix, type Features } from './design-matrix.js';

/** A fitted linear model, with margins z = x·w + b. */
export interface LinearModel {
  /** Of shape [columns]. The model owns it. */
  readonly weights: tf.Tensor;
  /** 0 for a model fitted without one. */
  readonly intercept: number;
  /** How the fit ended. Its `x` is `weights`. */
  readonly result: Result<tf.Tensor>;
  /** For each row, the label for a classifier and otherwise the value. The caller owns the tensor. */
  predict(X: Features): tf.Tensor;
  dispose(): void;
}

export function linearModel(
  result: Result<tf.Tensor>,
  intercept: number,
  labels: readonly [number, number] | undefined,
): LinearModel {
  const weights = result.x;
  return {
    weights,
    intercept,
    result,
    predict: (X) =>
      tf.tidy(() => {
        const margins = tf.add(product(X, checkTensor(weights, 'The model')), intercept);
        if (!labels) return margins;
        const [negative, positive] = labels.map((label) => tf.fill(margins.shape, label));
        const predicted = tf.where(tf.greater(margins, 0), positive, negative);
        // A row with a missing value must not pass for a confident negative.
        return tf.where(tf.isNaN(margins), margins, predicted);
      }),
    dispose: () => weights.dispose(),
  };
}

function product(X: Features, weights: tf.Tensor): tf.Tensor {
  const matrix = designMatrix(X, activeKernels());
  try {
    if (matrix.columns !== weights.shape[0]) {
      throw new RangeError(
        `X has ${matrix.columns} columns, but the model was fitted on ${weights.shape[0]}. Give it the same features.`,
      );
    }
    return matrix.rows === 0 ? tf.zeros([0]) : matrix.multiply(weights, 1);
  } finally {
    matrix.dispose();
  }
}
