import * as tf from '@tensorflow/tfjs';
import type { Kernels } from '../tensor-device.js';
import { guardAllocator } from './allocator.js';
import { denseMatrix } from './dense-matrix.js';
import { rowLosses } from './loss.js';
import { createMachine } from './machine.js';
import { type OpOverrides, opOverrides } from './ops/index.js';
import { sparseMatrix } from './sparse-matrix.js';
import { combine, multiply, reduce } from './vectors.js';

interface Loaded {
  readonly kernels: Kernels;
  readonly ops: OpOverrides;
}

const loaded = new WeakMap<tf.KernelBackend, Loaded | Error>();

function create(backend: tf.KernelBackend): Loaded {
  const machine = createMachine(backend);
  const kernels: Kernels = {
    combine: (terms) => combine(machine, terms),
    multiply: (a, b) => multiply(machine, a, b),
    reduce: (sums) => reduce(machine, sums),
    sparseMatrix: (csr) => sparseMatrix(machine, csr),
    denseMatrix: (entries, rows, columns) => denseMatrix(machine, entries, rows, columns),
    loss: (loss, margins, targets) => rowLosses(machine, loss, margins, targets),
  };
  return { kernels, ops: opOverrides(machine) };
}

function load(): Loaded | Error {
  if (tf.getBackend() !== 'wasm') {
    return new Error("The wasm kernels need the wasm backend: await selectBackend('wasm') first.");
  }
  const backend = tf.backend();
  let outcome = loaded.get(backend);
  if (outcome === undefined) {
    guardAllocator(backend);
    try {
      outcome = create(backend);
    } catch (cause) {
      const message = "The wasm kernels need WebAssembly SIMD and tfjs's single-threaded build.";
      outcome = new Error(message, { cause });
    }
    loaded.set(backend, outcome);
  }
  return outcome;
}

/** Whether the active backend is wasm, single-threaded, and on an engine with SIMD. */
export function wasmKernelsAvailable(): boolean {
  return !(load() instanceof Error);
}

/** The SIMD kernels of the active wasm backend. Throws unless `wasmKernelsAvailable()`. */
export function wasmKernels(): Kernels {
  const outcome = load();
  if (outcome instanceof Error) throw outcome;
  return outcome.kernels;
}

/** Faster forms of tfjs's own ops, if `wasmKernelsAvailable()`. */
export function wasmOps(): OpOverrides | undefined {
  const outcome = tf.getBackend() === 'wasm' ? load() : undefined;
  return outcome instanceof Error ? undefined : outcome?.ops;
}
