import type * as tf from '@tensorflow/tfjs';

/** Stands in for a tfjs kernel on float32 inputs, none empty. With no result, tfjs's own runs. */
export type KernelOverride = (
  inputs: Record<string, tf.Tensor>,
  attributes: tf.NamedAttrMap,
) => tf.TensorInfo | tf.TensorInfo[] | undefined;

/** The gradient of an op's one input, x, in a single pass that no tape can record. */
export type FusedGradient = (
  upstream: tf.Tensor,
  saved: tf.Tensor,
  attributes: tf.NamedAttrMap,
) => tf.Tensor;

/** Both by the name of tfjs's kernel. */
export interface OpOverrides {
  readonly kernels: Readonly<Record<string, KernelOverride>>;
  readonly gradients: Readonly<Record<string, FusedGradient>>;
}
