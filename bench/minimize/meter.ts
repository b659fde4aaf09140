import * as tf from '@tensorflow/tfjs';
import type { WasmModule } from '../../src/device/wasm/allocator.js';

/** Watches the wasm heap and the time spent in autodiff, which runs the objective. */
export class Meter {
  objectiveSeconds = 0;
  /** Allocated since this meter was made, and not yet freed. */
  bytes = 0;
  peakBytes = 0;
  peakBytesOutsideObjective = 0;
  private isInObjective = false;

  constructor() {
    const { wasm } = tf.backend() as unknown as { wasm: WasmModule };
    // Emscripten swaps in the real functions on their first call.
    wasm._free(wasm._malloc(1));
    const { _malloc: allocate, _free: free } = wasm;
    const sizes = new Map<number, number>();
    wasm._malloc = (bytes) => {
      const address = allocate(bytes);
      sizes.set(address >>> 0, bytes);
      this.count(bytes);
      return address;
    };
    wasm._free = (address) => {
      this.bytes -= sizes.get(address >>> 0) ?? 0;
      sizes.delete(address >>> 0);
      free(address);
    };

    const engine = tf.engine();
    const gradients = engine.gradients.bind(engine);
    engine.gradients = (...all) => {
      this.isInObjective = true;
      const start = performance.now();
      const outcome = gradients(...all);
      this.objectiveSeconds += (performance.now() - start) / 1000;
      this.isInObjective = false;
      this.count(0);
      return outcome;
    };
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    this.peakBytes = Math.max(this.peakBytes, this.bytes);
    if (this.isInObjective) return;
    this.peakBytesOutsideObjective = Math.max(this.peakBytesOutsideObjective, this.bytes);
  }
}

/** The bytes in live typed arrays, outside the wasm heap. Needs `--expose-gc`. */
export function hostBytes(): number {
  // The second collection waits for the first to finish freeing.
  globalThis.gc?.();
  globalThis.gc?.();
  return process.memoryUsage().arrayBuffers;
}
