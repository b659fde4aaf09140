import * as tf from '@tensorflow/tfjs';

/** The axes that a reduction removes, its shape with ones in their place, and its terms per sum. */
export function reductionOf(
  x: tf.Tensor,
  attributes: tf.NamedAttrMap,
): { axes: number[]; kept: number[]; count: number } {
  const axes = tf.util.parseAxisParam(attributes.axis as number | number[], x.shape);
  const kept = x.shape.map((size, axis) => (axes.includes(axis) ? 1 : size));
  return { axes, kept, count: axes.reduce((product, axis) => product * x.shape[axis], 1) };
}
