import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import type { Kernels } from '../tensor-device.js';
import { denseMatrix } from './dense-matrix.js';
import { combine, multiply } from './elementwise.js';
import { Gpu } from './gpu.js';
import { loss } from './loss.js';
import { reduce } from './reduce.js';
import { sparseMatrix } from './sparse-matrix.js';

const loaded = new WeakMap<tf.KernelBackend, Kernels>();

function createKernels(gpu: Gpu): Kernels {
  return {
    combine: (terms) => combine(gpu, terms),
    multiply: (a, b) => multiply(gpu, a, b),
    reduce: (sums) => reduce(gpu, sums),
    sparseMatrix: (csr) => sparseMatrix(gpu, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(gpu, entries, rows, columns),
    loss: (...operands) => loss(gpu, ...operands),
  };
}

/** The WGSL kernels of the active backend, which must be webgpu. */
export function webgpuKernels(): Kernels {
  const backend = tf.backend() as WebGPUBackend;
  const kernels = loaded.get(backend) ?? createKernels(new Gpu(backend));
  loaded.set(backend, kernels);
  return kernels;
}
