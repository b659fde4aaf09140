import * as tf from '@tensorflow/tfjs';
import type { Device } from './contract.js';
import { type Executor, tensorExecutor } from './executor.js';
import { referenceKernels } from './reference/index.js';
import { tensorOperation } from './reference/operations.js';
import { type Kernels, tensorDevice, tensorFormulas } from './tensor-device.js';
import { tensorflowKernels } from './tensorflow/index.js';
import { wasmExecutor } from './wasm/executor.js';
import { wasmKernels, wasmRuntime } from './wasm/index.js';
import { webglKernels } from './webgl/index.js';
import { webgpuExecutor } from './webgpu/executor.js';
import { activeGpu, webgpuKernels } from './webgpu/index.js';

const TUNED: Readonly<Record<string, (() => Kernels | undefined) | undefined>> = {
  tensorflow: tensorflowKernels,
  webgpu: webgpuKernels,
  webgl: webglKernels,
  wasm: wasmKernels,
};

/** Compiled formulas outlive a fit, so that the next one of that size compiles nothing. */
const formulas = new WeakMap<tf.KernelBackend, Device<tf.Tensor>['compute']>();

/** The active tfjs backend, with the fastest kernels that it has. */
export function activeDevice(): Device<tf.Tensor> {
  // Until a backend is first used, tfjs has not chosen one.
  const backend = tf.backend();
  const kernels = TUNED[tf.getBackend()]?.() ?? referenceKernels;
  const compute =
    formulas.get(backend) ??
    tensorFormulas(
      (graph, outputs) =>
        kernels.compileFormula?.(outputs) ?? activeExecutor().compile(graph, outputs),
    );
  formulas.set(backend, compute);
  return tensorDevice(kernels, compute);
}

/** How the active backend runs a graph: in generated kernels where it has them, else op by op. */
export function activeExecutor(): Executor<tf.Tensor> {
  tf.backend();
  if (tf.getBackend() === 'webgpu') return webgpuExecutor(activeGpu());
  const runtime = wasmRuntime();
  return runtime
    ? wasmExecutor(runtime)
    : tensorExecutor('tfjs ops', { operation: tensorOperation });
}
