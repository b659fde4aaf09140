// The kernels that tfjs's wasm backend lacks or gets wrong. They serve all of the caller's tfjs code.
import * as tf from '@tensorflow/tfjs';
import { supplyKernel } from '../../registry.js';
import type { Runtime } from '../runtime.js';
import { ARRAY_KERNELS, REFINED } from './arrays.js';
import { CHANNELWISE } from './channelwise.js';
import { CONVOLUTIONS } from './convolution.js';
import { CORRECTIONS, onCpu } from './corrections.js';
import type { TunedKernel } from './tuned-kernel.js';

const INDEX_INPUTS = ['indices', 'segmentIds'];

function suits(inputs: Record<string, tf.Tensor>): boolean {
  for (const name in inputs) {
    const { dtype, shape } = inputs[name];
    if (shape.includes(0) || dtype !== (INDEX_INPUTS.includes(name) ? 'int32' : 'float32'))
      return false;
  }
  return true;
}

type RuntimeOf = (backend: tf.KernelBackend) => Runtime | undefined;

let areSupplied = false;
/** Unknown until the tuned kernels are loaded. */
let runtimeOf: RuntimeOf | undefined;

/** Once for all wasm backends. One that has no runtime gets slow kernels that are still right. */
export function supplyKernels(runtimes?: RuntimeOf): void {
  runtimeOf ??= runtimes;
  if (areSupplied) return;
  areSupplied = true;
  const supply = (kernelName: string, build: (stock: tf.KernelFunc) => tf.KernelFunc): void => {
    // With tfjs's set-up, which its kernel needs on each new backend.
    const stock = tf.getKernel(kernelName, 'wasm');
    supplyKernel({
      ...stock,
      kernelName,
      backendName: 'wasm',
      kernelFunc: build(stock?.kernelFunc),
    });
  };
  const tuned =
    (kernel: TunedKernel, fallback: tf.KernelFunc): tf.KernelFunc =>
    (call) => {
      const inputs = call.inputs as Record<string, tf.Tensor>;
      const runtime = suits(inputs) && runtimeOf?.(call.backend as tf.KernelBackend);
      return (runtime && kernel(runtime, inputs, call.attrs ?? {})) || fallback(call);
    };
  for (const [name, kernel] of Object.entries({
    ...ARRAY_KERNELS,
    ...CHANNELWISE,
    ...CONVOLUTIONS,
  })) {
    supply(name, () => tuned(kernel, onCpu(name)));
  }
  for (const [name, kernel] of Object.entries(REFINED))
    supply(name, (stock) => tuned(kernel, stock));
  for (const [name, correct] of Object.entries(CORRECTIONS)) supply(name, correct);
}
