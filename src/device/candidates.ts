import * as tf from '@tensorflow/tfjs';
import { activate } from './engine.js';
import { activeExecutor, deviceReady } from './index.js';
import { startTensorflow } from './tensorflow/start.js';
import { startWasm } from './wasm/start.js';
import { startWebgl } from './webgl/start.js';
import { startWebgpu } from './webgpu/start.js';

/**
 * Loads and activates a backend, or throws the reason and leaves the active one in place. A GPU
 * emulated in software is slower than wasm, so it is accepted only when asked for by name.
 */
export type Start = (acceptsSoftware: boolean) => Promise<{ gpu: boolean }>;

/** tfjs-node and tfjs-node-gpu share one backend name; only this field tells them apart. */
function reportingGpu(start: () => Promise<void>): Start {
  return async () => {
    await start();
    return { gpu: (tf.backend() as { isUsingGpuDevice?: boolean }).isUsingGpuDevice === true };
  };
}

/** A backend that needs no loading, since it is already registered with tfjs. */
export function registered(name: string): Start {
  return reportingGpu(() => activate(name));
}

const nativeGpu = reportingGpu(() => startTensorflow('@tensorflow/tfjs-node-gpu'));
const nativeCpu = reportingGpu(() => startTensorflow('@tensorflow/tfjs-node'));

export const CANDIDATES: Readonly<Record<string, Start>> = {
  'tfjs-node-gpu': nativeGpu,
  'tfjs-node': nativeCpu,
  // The name that tfjs gives to both packages' backend.
  tensorflow: (acceptsSoftware) =>
    nativeGpu(acceptsSoftware).catch((first: Error) =>
      nativeCpu(acceptsSoftware).catch((second: Error) => {
        throw new Error(`tfjs-node-gpu: ${first.message}; tfjs-node: ${second.message}`);
      }),
    ),
  webgpu: startWebgpu,
  webgl: startWebgl,
  wasm: reportingGpu(async () => {
    await startWasm();
    await deviceReady();
    // Loading it supplies the kernels that tfjs lacks, which the caller's own training needs too.
    activeExecutor();
  }),
  cpu: registered('cpu'),
};

/** Node leaves webgpu out: it has no synchronous reads there, which most tfjs programs make. */
export function fastestFirst(): string[] {
  const devices = tf.env().getBool('IS_NODE')
    ? ['tfjs-node-gpu', 'tfjs-node']
    : ['webgpu', 'webgl'];
  return [...devices, 'wasm', 'cpu'];
}
