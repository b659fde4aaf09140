// Starts tfjs's single-threaded wasm build on a shared memory, so that our workers can reach its
// tensors. tfjs's own start takes only a path, so this calls the Emscripten factory behind it.
import * as tf from '@tensorflow/tfjs';
import { decodeBinary } from './binary.js';

type Factory = (settings: { wasmBinary: Uint8Array }) => Promise<{
  cwrap(name: string, result: string | null, parameters: string[]): unknown;
}>;

/** Undefined where the engine lacks SIMD, or cannot reserve a shared memory. */
export async function sharedWasmBackend(): Promise<tf.KernelBackend | undefined> {
  const { BackendWasm } = await import('@tensorflow/tfjs-backend-wasm');
  try {
    if (!(await tf.env().getAsync('WASM_HAS_SIMD_SUPPORT'))) return undefined;
    const { TFJS_WASM } = await import('./tfjs-wasm.generated.js');
    const glue = await import('@tensorflow/tfjs-backend-wasm/wasm-out/tfjs-backend-wasm.js');
    const factory = glue.default as unknown as Factory;
    const wasm = await factory({ wasmBinary: decodeBinary(TFJS_WASM, true) });
    const tfjs = {
      init: wasm.cwrap('init', null, []),
      initWithThreadsCount: wasm.cwrap('init_with_threads_count', null, ['number']),
      getThreadsCount: wasm.cwrap('get_threads_count', 'number', []),
      registerTensor: wasm.cwrap('register_tensor', null, ['number', 'number', 'number']),
      disposeData: wasm.cwrap('dispose_data', null, ['number']),
      dispose: wasm.cwrap('dispose', null, []),
    };
    return new BackendWasm(Object.assign(wasm, { tfjs }) as never);
  } catch {
    return undefined;
  }
}
