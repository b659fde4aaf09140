import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import type { Kernels } from '../tensor-device.js';
import { denseMatrix } from './dense-matrix.js';
import { combine } from './elementwise.js';
import { Gpu } from './gpu.js';
import { reduce } from './reduce.js';
import { sparseMatrix } from './sparse-matrix.js';

const gpus = new WeakMap<tf.KernelBackend, Gpu>();

/** The active backend must be webgpu. */
export function activeGpu(): Gpu {
  const backend = tf.backend() as WebGPUBackend;
  const gpu = gpus.get(backend) ?? new Gpu(backend);
  gpus.set(backend, gpu);
  return gpu;
}

export function webgpuKernels(): Kernels {
  const gpu = activeGpu();
  return {
    largestArray: gpu.largestArray,
    combine: (terms) => combine(gpu, terms),
    reduce: (sums) => reduce(gpu, sums),
    sparseMatrix: (csr) => sparseMatrix(gpu, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(gpu, entries, rows, columns),
  };
}
