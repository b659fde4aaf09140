import * as tf from '@tensorflow/tfjs';

/**
 * Applies `product` to each column of a flat [length, width] operand, and returns the results as the
 * columns of a flat tensor. One column at a time keeps the temporaries independent of the width.
 */
export function mapColumns(
  operand: tf.Tensor,
  width: number,
  product: (column: tf.Tensor) => tf.Tensor,
): tf.Tensor {
  if (width === 1) return product(operand);
  const columns = tf.unstack(tf.transpose(tf.reshape(operand, [-1, width])));
  const results = columns.map((column) => tf.tidy(() => product(column)));
  return tf.reshape(tf.transpose(tf.stack(results)), [-1]);
}
