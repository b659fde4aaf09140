import type * as tf from '@tensorflow/tfjs';
import type { Kernels } from './contract.js';
import { referenceKernels } from './reference/index.js';
import { wasmKernels, wasmKernelsAvailable } from './wasm/index.js';

/** The fastest kernels for the active backend, which is left as it is. */
export function activeKernels(): Kernels<tf.Tensor> {
  return wasmKernelsAvailable() ? wasmKernels() : referenceKernels;
}
