import type * as tf from '@tensorflow/tfjs';
import type { Attributes, Operands } from '../engine-hooks.js';

/** One call of a kernel. */
export interface KernelCall {
  /** By name, or by position for a kernel that takes any number. */
  readonly inputs: Operands;
  readonly attrs: Attributes;
  readonly outputs: readonly tf.Tensor[];
  /** The gradient with respect to each output, where it has one. */
  readonly upstreams: readonly (tf.Tensor | undefined)[];
}

/**
 * For each float32 input, a function that gives its gradient, in tfjs ops that have gradients
 * themselves. `dy` and `y` are the first of `upstreams` and `outputs`. A rule depends on shapes and
 * attributes alone, never on values or on earlier calls: the graph that it builds is reused.
 */
export type Rule = (
  call: KernelCall & { readonly dy: tf.Tensor; readonly y: tf.Tensor },
) => Record<string, () => tf.Tensor>;

/**
 * A kernel in terms of other tfjs ops, which gives it a gradient and a compiled form on every
 * backend. With no result, the kernel itself runs.
 */
export type Composite = (
  inputs: Operands,
  attrs: Attributes,
) => tf.Tensor | tf.Tensor[] | undefined;
