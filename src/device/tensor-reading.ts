import * as tf from '@tensorflow/tfjs';
import type { Reading } from '../core/task.js';

const HOST_BACKENDS = new Set(['cpu', 'wasm']);

/** Takes over a float32 tensor of the active backend, to read it once and decode it on the host. */
export function tensorReading(
  tensor: tf.Tensor,
  decode: (data: Float32Array) => ArrayLike<number>,
): Reading {
  const backend = tf.getBackend();
  tf.keep(tensor);

  function readSync(): ArrayLike<number> {
    try {
      // There dataSync throws or, worse, returns zeros.
      if (backend === 'webgpu') {
        throw new Error(
          'The webgpu backend cannot be read synchronously. Use an asynchronous function, ' +
            'such as minimize or fitModel, or another backend.',
        );
      }
      return decode(tensor.dataSync<'float32'>());
    } finally {
      tensor.dispose();
    }
  }

  async function readAsync(): Promise<ArrayLike<number>> {
    try {
      return decode(await tensor.data<'float32'>());
    } finally {
      tensor.dispose();
    }
  }

  return { readSync, read: HOST_BACKENDS.has(backend) ? readSync : readAsync };
}
