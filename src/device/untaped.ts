import * as tf from '@tensorflow/tfjs';

/**
 * Like `tf.tidy`, and hidden from any gradient being recorded. tfjs has no public switch for its
 * tape, which is off while the engine believes that it is inside a kernel.
 */
export function untaped<T extends tf.TensorContainer>(work: () => T): T {
  const { state } = tf.engine();
  state.kernelDepth++;
  try {
    return tf.tidy(work);
  } finally {
    state.kernelDepth--;
  }
}
