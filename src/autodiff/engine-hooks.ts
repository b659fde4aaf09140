// The uses of the tfjs engine's internals that the tape and the recorder rest on. Every op calls the
// engine through its instance, so a method can be shadowed for the length of an evaluation.
import * as tf from '@tensorflow/tfjs';
import { holderOf } from '../device/engine.js';

export type Operands = Record<string, tf.Tensor>;
/** Each kernel has its own, which tfjs does not type. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Attributes = Record<string, any>;

/** What `tf.customGrad` hands the engine. */
export interface CustomCall {
  readonly inputs: Operands;
  forwardFunc(backend: tf.KernelBackend, save: tf.GradSaveFunc): tf.Tensor;
  backwardsFunc(upstream: tf.Tensor, saved: tf.Tensor[]): Record<string, () => tf.Tensor>;
}

export interface EngineMethods {
  /** The operands of a kernel with any number of them are an array. An optional one may be undefined. */
  runKernel(name: string, inputs: Operands, attrs?: Attributes): tf.Tensor | tf.Tensor[];
  runKernelFunc(call: CustomCall | { kernelName: string }): tf.Tensor | tf.Tensor[];
  gradients(
    f: () => tf.Tensor,
    xs: tf.Tensor[],
    upstream?: tf.Tensor,
    allowsNone?: boolean,
  ): { value: tf.Tensor; grads: (tf.Tensor | undefined)[] };
  makeTensor(
    values: tf.TypedArray,
    shape: number[],
    dtype?: tf.DataType,
    backend?: tf.KernelBackend,
  ): tf.Tensor;
}

interface Engine extends EngineMethods {
  nextTensorId(): number;
  /** Hands a tensor to the innermost tidy. */
  track(tensor: tf.Tensor): void;
}

export const engine = (): Engine => tf.engine() as unknown as Engine;

/** Runs synchronous work with some methods replaced. `hooks` gets those that were in force before. */
export function withHooks<T>(
  hooks: (next: EngineMethods) => Partial<EngineMethods>,
  work: () => T,
): T {
  const target = engine();
  const { runKernel, runKernelFunc, gradients, makeTensor } = target;
  const next = {
    runKernel: runKernel.bind(target),
    runKernelFunc: runKernelFunc.bind(target),
    gradients: gradients.bind(target),
    makeTensor: makeTensor.bind(target),
  };
  Object.assign(target, hooks(next));
  try {
    return work();
  } finally {
    Object.assign(target, { runKernel, runKernelFunc, gradients, makeTensor });
  }
}

/** Whether the engine is inside a kernel, or inside `untaped`. */
export const isUntaped = (): boolean => tf.engine().state.kernelDepth > 0;

/** The name of the tfjs op that is running, or of one so many calls further out. */
export function runningOp(outward = 0): string | undefined {
  const { scopeStack } = tf.engine().state;
  const name = scopeStack[scopeStack.length - 1 - outward]?.name;
  return name?.endsWith(tf.OP_SCOPE_SUFFIX) ? name.slice(0, -tf.OP_SCOPE_SUFFIX.length) : undefined;
}

/**
 * Another handle on a tensor's data, with the same id, so that a tape takes the two for one. No
 * tidy frees it. It must not be what a tidy returns, which would then keep the original too.
 */
export function retainData(tensor: tf.Tensor): tf.Tensor {
  const copy = new tf.Tensor(tensor.shape, tensor.dtype, tensor.dataId, tensor.id);
  // The engine's own incRef would move the data to the active backend.
  const backend = holderOf(copy);
  tf.engine().trackTensor(copy, backend);
  backend.incRef(copy.dataId);
  return tf.keep(copy);
}
