import * as tf from '@tensorflow/tfjs';
import { wasmOps } from '../device/wasm/index.js';
import type { FusedGradient, KernelOverride } from '../device/wasm/ops/override.js';
import { type GradFunc, gradientSwap, kernelSwap, type Swap } from './registry-swaps.js';

const isPlain = (x: tf.Tensor | undefined): boolean =>
  x === undefined || (x.dtype === 'float32' && x.size > 0);

function preferKernel(override: KernelOverride, original: tf.KernelFunc): tf.KernelFunc {
  return (call) => {
    const inputs = call.inputs as Record<string, tf.Tensor>;
    const canTry = Object.values(inputs).every(isPlain);
    return (canTry ? override(inputs, call.attrs ?? {}) : undefined) ?? original(call);
  };
}

function preferGradient(fused: FusedGradient, original: GradFunc): GradFunc {
  return (upstream, saved, attributes) =>
    // A gradient that is itself being differentiated must be made of ops that the tape sees.
    tf.engine().isTapeOn() || tf.getBackend() !== 'wasm' || !isPlain(saved[0])
      ? original(upstream, saved, attributes)
      : { x: () => fused(upstream as tf.Tensor, saved[0], attributes) };
}

/** Puts our SIMD routines in the place of tfjs's kernels and gradients, if the backend is wasm. */
export function wasmSwaps(): Swap[] {
  const { kernels = {}, gradients = {} } = wasmOps() ?? {};
  return [
    ...Object.entries(kernels).map(([name, override]) =>
      kernelSwap(name, (original) => preferKernel(override, original)),
    ),
    ...Object.entries(gradients).map(([name, fused]) =>
      gradientSwap(name, (original) => preferGradient(fused, original)),
    ),
  ];
}
