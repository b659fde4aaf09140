import * as tf from '@tensorflow/tfjs';
import { withEarlyRelease } from './early-release.js';
import { DEVICE_GRADIENTS } from './gradient-overrides.js';
import { withLazyMatMulGradients } from './lazy-matmul.js';
import { withSwaps } from './registry-swaps.js';
import { wasmSwaps } from './wasm-swaps.js';

export interface Derivatives {
  readonly value: tf.Tensor;
  /** One for each input; none for an input that the value does not depend on. */
  readonly gradients: (tf.Tensor | undefined)[];
}

/** Like `tf.valueAndGrads`, but it allows unused inputs and leaks nothing when `f` throws. */
export function differentiate(f: () => tf.Tensor, inputs: tf.Tensor[]): Derivatives {
  const engine = tf.engine();
  const record = (): tf.Tensor => withEarlyRelease(() => withLazyMatMulGradients(f));
  try {
    const { value, grads } = withSwaps([...DEVICE_GRADIENTS, ...wasmSwaps()], () =>
      engine.gradients(record, inputs, undefined, true),
    );
    return { value, gradients: grads.map((gradient) => gradient ?? undefined) };
  } catch (error) {
    // tfjs frees the tensors saved for the backward pass only after a backward pass that ends.
    if (engine.state.gradientDepth === 0) {
      for (const node of engine.state.activeTape ?? []) tf.dispose(node.saved);
      engine.state.activeTape = [];
    }
    throw error;
  }
}
