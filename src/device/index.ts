import * as tf from '@tensorflow/tfjs';
import type { Device } from './contract.js';
import { referenceKernels } from './reference/index.js';
import { type Kernels, tensorDevice } from './tensor-device.js';
import { tensorflowKernels } from './tensorflow/index.js';
import { wasmKernels } from './wasm/index.js';
import { webglKernels } from './webgl/index.js';
import { webgpuKernels } from './webgpu/index.js';

const TUNED: Readonly<Record<string, (() => Kernels | undefined) | undefined>> = {
  tensorflow: tensorflowKernels,
  webgpu: webgpuKernels,
  webgl: webglKernels,
  wasm: wasmKernels,
};

/** The active tfjs backend, with the fastest kernels that it has. */
export function activeDevice(): Device<tf.Tensor> {
  // Until a backend is first used, tfjs has not chosen one.
  tf.backend();
  return tensorDevice(TUNED[tf.getBackend()]?.() ?? referenceKernels);
}
