import * as tf from '@tensorflow/tfjs';
import { activate, registeredBackends } from '../engine.js';
import { embeddedWasmBackend } from './shared-start.js';
import { allowedThreads } from './thread-count.js';

/** Activates the wasm backend: from our copy of its binary, unless the caller has set up another. */
export async function startWasm(): Promise<void> {
  if (typeof WebAssembly === 'undefined') throw new Error('WebAssembly is not available here');
  // Only a caller who imported the backend, and so registered it, can have set its paths.
  const mayHaveOwnPaths = registeredBackends().includes('wasm');
  const sharesMemory = !mayHaveOwnPaths && allowedThreads() > 1;
  const fromOurs = (): Promise<void> => activate('wasm', () => embeddedWasmBackend(sharesMemory));
  if (mayHaveOwnPaths) return activate('wasm').catch(fromOurs);
  try {
    await fromOurs();
  } catch (error) {
    if (!tf.env().getBool('IS_NODE')) throw error;
    // Without SIMD, tfjs finds its plain binary among its own files.
    await activate('wasm');
  }
}
