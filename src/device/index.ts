import * as tf from '@tensorflow/tfjs';
import type { Kernels } from './contract.js';
import { referenceKernels } from './reference/index.js';
import { tensorflowKernels } from './tensorflow/index.js';
import { wasmKernels, wasmKernelsAvailable } from './wasm/index.js';
import { webglKernels } from './webgl/index.js';
import { webgpuKernels } from './webgpu/index.js';

const TUNED: Readonly<Record<string, (() => Kernels<tf.Tensor>) | undefined>> = {
  tensorflow: tensorflowKernels,
  webgpu: webgpuKernels,
  webgl: webglKernels,
  wasm: () => (wasmKernelsAvailable() ? wasmKernels() : referenceKernels),
};

/** The fastest kernels for the active backend, which is left as it is. */
export function activeKernels(): Kernels<tf.Tensor> {
  // Until a backend is first used, tfjs has not chosen one.
  tf.backend();
  return TUNED[tf.getBackend()]?.() ?? referenceKernels;
}
