import * as tf from '@tensorflow/tfjs';

/** Backends index their tensors with 32-bit integers. */
const MAX_FLOATS = 2 ** 31 - 1;

/** Runs work that needs room for about `floats` numbers, or says that `task` does not fit. */
export function withMemoryCheck<T>(task: string, floats: number, work: () => T): T {
  const tooLarge = (cause?: unknown): Error =>
    new RangeError(
      `${task} needs about ${Math.ceil(floats / (2 ** 20 / 4))} MiB, more than the ` +
        `${tf.getBackend()} backend has. Dispose of other tensors, shrink the problem, or use ` +
        'a backend with more memory.',
      { cause },
    );
  if (floats > MAX_FLOATS) throw tooLarge();
  try {
    return work();
  } catch (error) {
    // What a typed array, or the wasm heap, throws when it has no room.
    throw error instanceof RangeError ? tooLarge(error) : error;
  }
}
