import * as tf from '@tensorflow/tfjs';

/** Backends index their tensors with 32-bit integers. */
const MAX_ENTRIES = 2 ** 31 - 1;

/** Runs work that makes tensors of about these sizes, or says which limit `task` is over. */
export function withMemoryCheck<T>(task: string, sizes: readonly number[], work: () => T): T {
  const largest = Math.max(...sizes);
  if (largest > MAX_ENTRIES) {
    throw new RangeError(
      `${task} needs a tensor of ${largest} entries, and no backend can index more than ` +
        `${MAX_ENTRIES}, whatever its memory. Shrink the problem, or work on it in parts.`,
    );
  }
  try {
    return work();
  } catch (cause) {
    // What a typed array, or the wasm heap, throws when it has no room.
    if (!(cause instanceof RangeError)) throw cause;
    const floats = sizes.reduce((sum, size) => sum + size, 0);
    throw new RangeError(
      `${task} needs about ${Math.ceil(floats / (2 ** 20 / 4))} MiB, more than the ` +
        `${tf.getBackend()} backend has. Dispose of other tensors, shrink the problem, or use ` +
        'a backend with more memory.',
      { cause },
    );
  }
}
