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

/** Where the chain rule may meet 0 × ∞, which is then taken as 0. Bits, to be combined. */
export const GUARD = {
  /** The upstream gradient may be 0 where a derivative is not finite, as under a `where`. */
  zeroUpstream: 1,
  /** The upstream gradient may be infinite where a derivative is 0, as under a `sqrt`. */
  infiniteUpstream: 2,
} as const;

export interface BackwardCall extends KernelCall {
  /** The first of `upstreams`, and of `outputs`. */
  readonly dy: tf.Tensor;
  readonly y: tf.Tensor;
  readonly guards: number;
  /** Whether the gradient will not be differentiated in turn. */
  readonly isFinal: boolean;
}

/**
 * For each real or complex input, a function that gives its gradient, in tfjs ops that have gradients
 * themselves. A rule depends on shapes, attributes and the graph's constants alone, never on values
 * or on earlier calls: the graph that it builds is reused.
 */
export type Rule = (call: BackwardCall) => Record<string, () => tf.Tensor>;

/** What a composite may ask of the tape. */
export interface History {
  isWatched(tensor: tf.Tensor): boolean;
  /** The inputs of the call that gave this tensor, if it is a recent one of this kernel. */
  operandsOf(tensor: tf.Tensor, kernel: string): Operands | undefined;
}

/**
 * A kernel in terms of other tfjs ops, which gives it a gradient and a compiled form on every
 * backend. With no result, the kernel itself runs, as it does if no operand is float32 or one is empty.
 */
export type Composite = (
  inputs: Operands,
  attrs: Attributes,
  history: History,
) => tf.Tensor | tf.Tensor[] | undefined;

export type Rules = Readonly<Record<string, Rule>>;
export type Composites = Readonly<Record<string, Composite>>;
