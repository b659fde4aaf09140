import * as tf from '@tensorflow/tfjs';
import type { Kernels } from '../tensor-device.js';
import { guardAllocator } from './allocator.js';
import { denseMatrix } from './dense-matrix.js';
import { type OpOverrides, opOverrides } from './ops/index.js';
import { createRuntime, type Runtime } from './runtime.js';
import { sparseMatrix } from './sparse-matrix.js';
import { combine, multiply, reduce } from './vectors.js';

interface Loaded {
  readonly runtime: Runtime;
  readonly kernels: Kernels;
  readonly ops: OpOverrides;
}

const loaded = new WeakMap<tf.KernelBackend, Loaded | undefined>();

function create(backend: tf.KernelBackend): Loaded {
  const runtime = createRuntime(backend);
  const kernels: Kernels = {
    combine: (terms) => combine(runtime, terms),
    multiply: (a, b) => multiply(runtime, a, b),
    reduce: (sums) => reduce(runtime, sums),
    sparseMatrix: (csr) => sparseMatrix(runtime, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(runtime, entries, rows, columns),
  };
  return { runtime, kernels, ops: opOverrides(runtime) };
}

/** Undefined unless the active backend is tfjs's single-threaded wasm build, with SIMD. */
function load(): Loaded | undefined {
  if (tf.getBackend() !== 'wasm') return undefined;
  const backend = tf.backend();
  if (!loaded.has(backend)) {
    guardAllocator(backend);
    try {
      loaded.set(backend, create(backend));
    } catch {
      loaded.set(backend, undefined);
    }
  }
  return loaded.get(backend);
}

export function wasmKernels(): Kernels | undefined {
  return load()?.kernels;
}

export function wasmRuntime(): Runtime | undefined {
  return load()?.runtime;
}

/** Faster forms of tfjs's own ops. */
export function wasmOps(): OpOverrides | undefined {
  return load()?.ops;
}
