import * as tf from '@tensorflow/tfjs';
import type { WasmModule } from '../../src/device/wasm/allocator.js';

/** Watches the wasm heap. */
export class Meter {
  /** Allocated since this meter was made, and not yet freed. */
  bytes = 0;
  peakBytes = 0;

  constructor() {
    const { wasm } = tf.backend() as unknown as { wasm: WasmModule };
    // Emscripten swaps in the real functions on their first call.
    wasm._free(wasm._malloc(1));
    const { _malloc: allocate, _free: free } = wasm;
    const sizes = new Map<number, number>();
    wasm._malloc = (bytes) => {
      const address = allocate(bytes);
      sizes.set(address >>> 0, bytes);
      this.bytes += bytes;
      this.peakBytes = Math.max(this.peakBytes, this.bytes);
      return address;
    };
    wasm._free = (address) => {
      this.bytes -= sizes.get(address >>> 0) ?? 0;
      sizes.delete(address >>> 0);
      free(address);
    };
  }
}

/** The bytes in live typed arrays, outside the wasm heap. Needs `--expose-gc`. */
export function hostBytes(): number {
  // The second collection waits for the first to finish freeing.
  globalThis.gc?.();
  globalThis.gc?.();
  return process.memoryUsage().arrayBuffers;
}
