import * as tf from '@tensorflow/tfjs';

/** Backends index their tensors with 32-bit integers. */
const MAX_FLOATS = 2 ** 31 - 1;

interface WasmAllocator {
  HEAPU8: Uint8Array;
  _malloc(bytes: number): number;
  _free(address: number): void;
}

/** Runs work that needs room for about `floats` numbers, or says that `task` does not fit. */
export function withMemory<T>(task: string, floats: number, work: () => T): T {
  const tooLarge = (cause?: unknown): Error =>
    new RangeError(
      `${task} needs about ${Math.ceil(floats / 2 ** 18)} MiB, more than the ` +
        `${tf.getBackend()} backend has. Dispose of other tensors, shrink the problem, or use ` +
        'a backend with more memory.',
      { cause },
    );
  if (floats > MAX_FLOATS || !wasmHasRoom(4 * floats)) throw tooLarge();
  try {
    return work();
  } catch (error) {
    // What a typed array throws when it cannot be allocated.
    throw error instanceof RangeError ? tooLarge(error) : error;
  }
}

/** The wasm backend ignores a failed allocation and writes over its own heap, so ask it first. */
function wasmHasRoom(bytes: number): boolean {
  const { wasm } = tf.backend() as { wasm?: WasmAllocator };
  if (wasm === undefined || bytes === 0) return true;
  // Asked to grow past 4 GiB, malloc wraps around and reports success.
  if (wasm.HEAPU8.length + bytes > 2 ** 32 - 2 ** 16) return false;
  const address = wasm._malloc(bytes);
  wasm._free(address);
  return address !== 0;
}
