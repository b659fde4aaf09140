import * as tf from '@tensorflow/tfjs';
import type { Device } from './contract.js';
import { type Executor, tensorExecutor } from './executor.js';
import { PRELOADED } from './preloaded.js';
import { referenceKernels } from './reference/index.js';
import { tensorOperation } from './reference/operations.js';
import { tensorDevice, tensorFormulas } from './tensor-device.js';
import type { Tuning } from './tuning.js';
import { guardAllocator } from './wasm/allocator.js';
import { supplyKernels } from './wasm/ops/index.js';

const IMPORTS = new Map<string, () => Promise<{ tuning: Tuning }>>([
  ['tensorflow', () => import('./tensorflow/tuning.js')],
  ['wasm', () => import('./wasm/tuning.js')],
  ['webgl', () => import('./webgl/tuning.js')],
  ['webgpu', () => import('./webgpu/tuning.js')],
]);

const tunings = new Map(Object.entries(PRELOADED));

/** A backend and the kernels in use on it. What is cached for one is of no use to another. */
export interface Setup {
  readonly tuning?: Tuning;
  /** Compiled formulas outlive a fit, so that the next one of that size compiles nothing. */
  compute?: Device<tf.Tensor>['compute'];
}

const setups = new WeakMap<tf.KernelBackend, Setup>();

/** Fetches our kernels for a backend, where a bundler has split them off. */
export async function loadKernels(name: string): Promise<void> {
  const load = IMPORTS.get(name);
  if (!load || tunings.has(name)) return;
  try {
    tunings.set(name, (await load()).tuning);
  } catch (cause) {
    throw new Error(
      `The kernels of tfjs-cg for ${name} did not load (${(cause as Error).message}). ` +
        'Serve every file that your bundler wrote.',
      { cause },
    );
  }
}

/** `tf.ready`, and then the kernels for that backend. Every asynchronous entry waits for this. */
export async function deviceReady(): Promise<void> {
  await tf.ready();
  await loadKernels(tf.getBackend());
}

/** It changes with the backend, and when kernels arrive that a synchronous call had to do without. */
export function activeSetup(): Setup {
  // Until a backend is first used, tfjs has not chosen one.
  const backend = tf.backend();
  const tuning = tunings.get(tf.getBackend());
  const known = setups.get(backend);
  if (known && known.tuning === tuning) return known;
  if (!tuning) startUntuned(tf.getBackend(), backend);
  const setup = { tuning };
  setups.set(backend, setup);
  return setup;
}

function startUntuned(name: string, backend: tf.KernelBackend): void {
  // Plain ops serve meanwhile. If the fetch fails, the next asynchronous entry says so.
  loadKernels(name).catch(() => undefined);
  if (name !== 'wasm') return;
  // These make tfjs's wasm backend right, so they cannot wait.
  guardAllocator(backend);
  supplyKernels();
}

/** The active tfjs backend, with the fastest kernels that it has. */
export function activeDevice(): Device<tf.Tensor> {
  const setup = activeSetup();
  const kernels = setup.tuning?.kernels() ?? referenceKernels;
  setup.compute ??= tensorFormulas(
    (graph, outputs) =>
      kernels.compileFormula?.(outputs) ?? activeExecutor().compile(graph, outputs),
  );
  return tensorDevice(kernels, setup.compute);
}

/** How the active backend runs a graph: in generated kernels where it has them, else op by op. */
export function activeExecutor(): Executor<tf.Tensor> {
  return (
    activeSetup().tuning?.executor?.() ?? tensorExecutor('tfjs ops', { operation: tensorOperation })
  );
}
