import type * as tf from '@tensorflow/tfjs';
import type { Runtime } from '../runtime.js';

/** Each kernel has attributes of its own, which tfjs's op has checked. */
// biome-ignore lint/suspicious/noExplicitAny: tfjs gives a kernel's attributes no common type.
export type Attributes = Record<string, any>;

/** A tfjs kernel on inputs that are float32, or int32 indices, and not empty. It may decline. */
export type TunedKernel = (
  runtime: Runtime,
  inputs: Record<string, tf.Tensor>,
  attrs: Attributes,
) => tf.TensorInfo | undefined;

/** By the name of tfjs's kernel. */
export type TunedKernels = Readonly<Record<string, TunedKernel>>;
