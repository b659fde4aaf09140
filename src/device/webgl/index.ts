import * as tf from '@tensorflow/tfjs';
import type { Kernels } from '../tensor-device.js';
import { requireContext } from './context-loss.js';
import { denseMatrix } from './dense.js';
import { Device } from './device.js';
import { combine, multiply } from './elementwise.js';
import type { WebglBackend } from './internals.js';
import { loss } from './loss.js';
import { reduce } from './reduce.js';
import { requireWebgl2Float32 } from './requirements.js';
import { sparseMatrix } from './sparse.js';

const kernelsByBackend = new WeakMap<WebglBackend, Kernels>();

/** The kernels of the active backend, which must be webgl. Throws if it cannot run them. */
export function webglKernels(): Kernels {
  const backend = tf.backend() as WebglBackend;
  requireWebgl2Float32();
  requireContext(backend);
  const kernels = kernelsByBackend.get(backend) ?? kernelsOn(new Device(backend));
  kernelsByBackend.set(backend, kernels);
  return kernels;
}

function kernelsOn(device: Device): Kernels {
  return {
    combine: (terms) => combine(device, terms),
    multiply: (a, b) => multiply(device, a, b),
    reduce: (sums) => reduce(device, sums),
    sparseMatrix: (csr) => sparseMatrix(device, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(device, entries, rows, columns),
    loss: (...request) => loss(device, ...request),
  };
}
