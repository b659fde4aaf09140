// Starts tfjs's single-threaded wasm build from our copy of its binary: on a shared memory where our
// workers are to reach its tensors. tfjs's own start takes only a path, which no bundle keeps, so
// this calls the Emscripten factory behind it.
import * as tf from '@tensorflow/tfjs';
import { decodeBinary } from './binary.js';

interface Emscripten {
  cwrap(name: string, result: string | null, parameters: string[]): unknown;
}
type Factory = (settings: { wasmBinary: Uint8Array }) => Promise<Emscripten>;

/** Throws without SIMD. Where the engine cannot reserve a shared memory, takes a private one. */
export async function embeddedWasmBackend(sharesMemory: boolean): Promise<tf.KernelBackend> {
  const { BackendWasm } = await import('@tensorflow/tfjs-backend-wasm');
  if (!(await tf.env().getAsync('WASM_HAS_SIMD_SUPPORT'))) {
    throw new Error('WebAssembly SIMD is missing; serve the plain binary and call setWasmPaths');
  }
  const [{ TFJS_WASM }, glue] = await Promise.all([
    import('./tfjs-wasm.generated.js'),
    import('@tensorflow/tfjs-backend-wasm/wasm-out/tfjs-backend-wasm.js'),
  ]);
  const start = (isShared: boolean): Promise<Emscripten> =>
    instantiate(glue.default as unknown as Factory, decodeBinary(TFJS_WASM, isShared));
  const wasm = await (sharesMemory ? start(true).catch(() => start(false)) : start(false));
  const tfjs = {
    init: wasm.cwrap('init', null, []),
    initWithThreadsCount: wasm.cwrap('init_with_threads_count', null, ['number']),
    getThreadsCount: wasm.cwrap('get_threads_count', 'number', []),
    registerTensor: wasm.cwrap('register_tensor', null, ['number', 'number', 'number']),
    disposeData: wasm.cwrap('dispose_data', null, ['number']),
    dispose: wasm.cwrap('dispose', null, []),
  };
  return new BackendWasm(Object.assign(wasm, { tfjs }) as never);
}

async function instantiate(factory: Factory, wasmBinary: Uint8Array): Promise<Emscripten> {
  try {
    return await withDirname(() => factory({ wasmBinary }));
  } catch (cause) {
    const remedy = tf.env().getBool('IS_NODE')
      ? ''
      : "; a Content-Security-Policy must allow 'wasm-unsafe-eval' in script-src";
    throw new Error(`its binary did not start (${(cause as Error).message})${remedy}`, { cause });
  }
}

/** In Node the factory reads `__dirname`, which it does not need and an ESM bundle does not have. */
function withDirname<T>(call: () => T): T {
  const name = '__dirname';
  if (name in globalThis) return call();
  Reflect.set(globalThis, name, '.');
  try {
    return call();
  } finally {
    Reflect.deleteProperty(globalThis, name);
  }
}
