import * as tf from '@tensorflow/tfjs';

/** Appends zeros along an axis, up to a multiple of `multiple`. `tf.pad` is far slower on cpu. */
export function padToMultiple(tensor: tf.Tensor, multiple: number, axis = 0): tf.Tensor {
  const remainder = tensor.shape[axis] % multiple;
  if (remainder === 0) return tensor;
  const shape = [...tensor.shape];
  shape[axis] = multiple - remainder;
  return tf.concat([tensor, tf.zeros(shape)], axis);
}

/**
 * Adds the second half of the first axis to the first half, `folds` times over. This is pairwise
 * summation, whose error grows as log n, where that of a backend's own sum may grow as n.
 */
export function fold(terms: tf.Tensor, folds: number): tf.Tensor {
  return tf.tidy(() => {
    let sums = padToMultiple(terms, 2 ** folds);
    for (let done = 0; done < folds; done++) {
      const [first, second] = tf.split(sums, 2);
      sums = tf.add(first, second);
      tf.dispose([first, second]);
    }
    return sums;
  });
}

/** The number of folds that bring `length` terms down to one. */
export function foldsToOne(length: number): number {
  return length <= 1 ? 0 : 32 - Math.clz32(length - 1);
}
