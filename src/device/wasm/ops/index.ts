// The kernels that tfjs's wasm backend lacks or gets wrong. They serve all of the caller's tfjs code.
import * as tf from '@tensorflow/tfjs';
import { supplyKernel } from '../../registry.js';
import type { Runtime } from '../runtime.js';
import { ARRAY_KERNELS, REFINED } from './arrays.js';
import { CHANNELWISE } from './channelwise.js';
import { CONVOLUTIONS } from './convolution.js';
import type { TunedKernel } from './tuned-kernel.js';

/** Missing or wrong too, and rare enough to be left to the cpu backend. */
const UNTUNED = ['Einsum'];
const INDEX_INPUTS = ['indices', 'segmentIds'];

/** The cpu backend's kernel, on copies of the inputs. */
const onCpu =
  (name: string): tf.KernelFunc =>
  ({ inputs, attrs, backend }) => {
    const [wasm, cpu] = [backend as tf.KernelBackend, tf.findBackend('cpu')];
    const held: tf.TensorInfo[] = [];
    const copy = (
      x: tf.TensorInfo,
      from: tf.KernelBackend,
      to: tf.KernelBackend,
    ): tf.TensorInfo => {
      const { shape, dtype } = x;
      return { dataId: to.write(from.readSync(x.dataId), shape, dtype), shape, dtype };
    };
    try {
      // Some kernels take a list of inputs.
      const copies: tf.NamedTensorInfoMap = Array.isArray(inputs) ? ([] as never) : {};
      for (const [key, x] of Object.entries(inputs)) {
        if (x) held.push((copies[key] = copy(x, wasm, cpu)));
      }
      const { kernelFunc } = tf.getKernel(name, 'cpu');
      const result = kernelFunc({ inputs: copies, attrs, backend: cpu }) as tf.TensorInfo;
      held.push(result);
      return copy(result, cpu, wasm);
    } finally {
      for (const { dataId } of held) cpu.disposeData(dataId);
    }
  };

function suits(inputs: Record<string, tf.Tensor>): boolean {
  for (const name in inputs) {
    const { dtype, size } = inputs[name];
    if (!(size > 0) || dtype !== (INDEX_INPUTS.includes(name) ? 'int32' : 'float32')) return false;
  }
  return true;
}

let areSupplied = false;

/** Once for all wasm backends. One that has no runtime gets slow kernels that are still right. */
export function supplyKernels(runtimeOf: (backend: tf.KernelBackend) => Runtime | undefined): void {
  if (areSupplied) return;
  areSupplied = true;
  const tuned: Record<string, TunedKernel | undefined> = {
    ...ARRAY_KERNELS,
    ...CHANNELWISE,
    ...CONVOLUTIONS,
    ...REFINED,
  };
  for (const kernelName of [...Object.keys(tuned), ...UNTUNED]) {
    const stock = tf.getKernel(kernelName, 'wasm');
    const kernel = tuned[kernelName];
    const fallback = kernelName in REFINED ? stock.kernelFunc : onCpu(kernelName);
    supplyKernel({
      // With tfjs's set-up, which its kernel needs on each new backend.
      ...stock,
      kernelName,
      backendName: 'wasm',
      kernelFunc: (call) => {
        const inputs = call.inputs as Record<string, tf.Tensor>;
        const runtime = kernel && suits(inputs) && runtimeOf(call.backend as tf.KernelBackend);
        return (runtime && kernel(runtime, inputs, call.attrs ?? {})) || fallback(call);
      },
    });
  }
}
