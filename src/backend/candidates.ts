import * as tf from '@tensorflow/tfjs';
import { activate } from './engine.js';
import { startWasm } from './wasm.js';

/** A backend that `selectBackend` can start. */
export interface Candidate {
  name: string;
  /**
   * Loads and activates the backend, or throws the reason and leaves the active one in place.
   * Packages are imported in here, on demand. An optional peer needs a specifier that is not a
   * literal, marked `webpackIgnore` and `@vite-ignore`, or bundlers will try to resolve it.
   */
  start(): Promise<void>;
}

/** A backend that needs no loading, since it is already registered with tfjs. */
export function registeredCandidate(name: string): Candidate {
  return { name, start: () => activate(name) };
}

/** The backends to try on this platform, fastest first. */
export function candidates(): Candidate[] {
  return [{ name: 'wasm', start: startWasm }, registeredCandidate('cpu')];
}

export function activeBackendUsesGpu(): boolean {
  // tfjs-node and tfjs-node-gpu share one backend name; only this field tells them apart.
  const { isUsingGpuDevice } = tf.backend() as { isUsingGpuDevice?: boolean };
  return isUsingGpuDevice ?? ['webgpu', 'webgl'].includes(tf.getBackend());
}
