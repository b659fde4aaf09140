import * as tf from '@tensorflow/tfjs';
import type { Kernels } from '../tensor-device.js';
import { guardAllocator } from './allocator.js';
import { denseMatrix } from './dense-matrix.js';
import { supplyKernels } from './ops/index.js';
import { createRuntime, type Runtime } from './runtime.js';
import { sparseMatrix } from './sparse-matrix.js';
import { combine, reduce } from './vectors.js';

interface Loaded {
  readonly runtime: Runtime;
  readonly kernels: Kernels;
}

const loaded = new WeakMap<tf.KernelBackend, Loaded | undefined>();

function create(backend: tf.KernelBackend): Loaded {
  const runtime = createRuntime(backend);
  const kernels: Kernels = {
    combine: (terms) => combine(runtime, terms),
    reduce: (sums) => reduce(runtime, sums),
    sparseMatrix: (csr) => sparseMatrix(runtime, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(runtime, entries, rows, columns),
  };
  return { runtime, kernels };
}

/** Undefined unless the backend is tfjs's single-threaded wasm build, with SIMD. */
function loadOn(backend: tf.KernelBackend): Loaded | undefined {
  if (!loaded.has(backend)) {
    guardAllocator(backend);
    supplyKernels((own) => loadOn(own)?.runtime);
    try {
      loaded.set(backend, create(backend));
    } catch {
      loaded.set(backend, undefined);
    }
  }
  return loaded.get(backend);
}

function load(): Loaded | undefined {
  return tf.getBackend() === 'wasm' ? loadOn(tf.backend()) : undefined;
}

export function wasmKernels(): Kernels | undefined {
  return load()?.kernels;
}

export function wasmRuntime(): Runtime | undefined {
  return load()?.runtime;
}
