import type * as tf from '@tensorflow/tfjs';
import { HeapFullError } from './heap-full.js';

export interface WasmModule {
  asm?: { memory?: WebAssembly.Memory };
  HEAPU8: Uint8Array;
  _malloc(bytes: number): number;
  _free(address: number): void;
}

const guarded = new WeakSet<WasmModule>();

const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

/**
 * Makes a failed allocation throw. tfjs's wasm backend ignores one, and writes the tensor over the
 * start of its heap, which would corrupt the caller's tensors from inside their own objective.
 */
export function guardAllocator(backend: tf.KernelBackend): void {
  const { wasm } = backend as unknown as { wasm: WasmModule };
  if (guarded.has(wasm)) return;
  guarded.add(wasm);
  // Emscripten swaps in the real function on the first call.
  wasm._free(wasm._malloc(1));
  const allocate = wasm._malloc;
  wasm._malloc = (bytes: number): number => {
    // malloc takes its size modulo 2³², and returns addresses above 2 GiB as negative numbers.
    const address = bytes < 2 ** 32 ? allocate(bytes) >>> 0 : 0;
    if (address !== 0 && address + bytes <= wasm.HEAPU8.length) return address;
    throw new HeapFullError(
      `The wasm backend is out of memory: ${mebibytes(bytes)} more are needed, and its heap has ` +
        `grown to ${mebibytes(wasm.HEAPU8.length)} of at most 4 GiB. Dispose of tensors you no ` +
        'longer need, make the problem smaller, or use a backend with more memory, such as tfjs-node.',
    );
  };
}
