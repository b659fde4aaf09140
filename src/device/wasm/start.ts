import * as tf from '@tensorflow/tfjs';
import { activate, registeredBackends } from '../engine.js';
import { decodeBinary } from './binary.js';
import { sharedWasmBackend } from './shared-start.js';
import { allowedThreads } from './thread-count.js';

type SetWasmPaths = typeof import('@tensorflow/tfjs-backend-wasm').setWasmPaths;

/** Activates the wasm backend, from our copy of its binary where tfjs cannot find its own. */
export async function startWasm(): Promise<void> {
  if (typeof WebAssembly === 'undefined') throw new Error('WebAssembly is not available here');
  // Only a caller who imported the backend, and so registered it, can have set its paths.
  const mayHaveOwnPaths = registeredBackends().includes('wasm');
  if (!mayHaveOwnPaths) {
    const wantsWorkers = allowedThreads() > 1;
    const { setWasmPaths } = await import('@tensorflow/tfjs-backend-wasm');
    if (!tf.env().getBool('IS_NODE')) return startFromEmbeddedBinary(setWasmPaths);
    if (wantsWorkers) return activate('wasm', sharedWasmBackend);
  }
  try {
    await activate('wasm');
  } catch (error) {
    if (tf.env().getBool('IS_NODE')) throw error;
    // After a failed start tfjs refuses new paths until this unlisted function is called.
    const backend = await import('@tensorflow/tfjs-backend-wasm/dist/backend_wasm.js');
    backend.resetWasmPath();
    await startFromEmbeddedBinary(backend.setWasmPaths);
  }
}

async function startFromEmbeddedBinary(setWasmPaths: SetWasmPaths): Promise<void> {
  // Only the single-threaded SIMD build is embedded.
  if (!(await tf.env().getAsync('WASM_HAS_SIMD_SUPPORT'))) {
    throw new Error('WebAssembly SIMD is missing; serve the plain binary and call setWasmPaths');
  }
  tf.env().set('WASM_HAS_MULTITHREAD_SUPPORT', false);

  const { TFJS_WASM } = await import('./tfjs-wasm.generated.js');
  const bytes = decodeBinary(TFJS_WASM, false);
  const url = URL.createObjectURL(new Blob([bytes], { type: 'application/wasm' }));
  setWasmPaths({
    'tfjs-backend-wasm.wasm': url,
    'tfjs-backend-wasm-simd.wasm': url,
    'tfjs-backend-wasm-threaded-simd.wasm': url,
  });
  try {
    await activate('wasm');
  } catch (cause) {
    throw new Error(
      "its binary did not load; a Content-Security-Policy must allow 'wasm-unsafe-eval' in " +
        'script-src, and blob: in connect-src unless you serve the binary and call setWasmPaths',
      { cause },
    );
  }
}
