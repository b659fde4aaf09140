// What a recorded op returns: a tensor whose entries are computed only if something needs them.
import * as tf from '@tensorflow/tfjs';
import type { Node } from '../compiler/node.js';
import { engine, retainData } from './engine-hooks.js';

export interface LazyValue {
  readonly node: Node;
  readonly dtype: tf.DataType;
  /** Equal for the results of one kernel on the same nodes with the same attributes. */
  readonly call: number;
}

export interface Materializer {
  /** Gives each tensor its `stored`. */
  materialize(tensors: readonly LazyTensor[]): void;
}

export class LazyTensor extends tf.Tensor {
  /** Its entries on the backend, which it owns. */
  stored: tf.Tensor | undefined = undefined;

  constructor(
    readonly lazy: LazyValue,
    readonly owner: Materializer,
    id: number = engine().nextTensorId(),
  ) {
    super(lazy.node.shape as number[], lazy.dtype, undefined as never, id);
  }

  override dispose(): void {
    if (this.isDisposedInternal) return;
    this.kerasMask?.dispose();
    this.stored?.dispose();
    this.stored = undefined;
    this.isDisposedInternal = true;
  }
}

// Whatever reads a tensor, assigns it to a variable or hands it to a backend asks for its dataId.
Object.defineProperty(LazyTensor.prototype, 'dataId', {
  get(this: LazyTensor): object {
    if (!this.stored) this.owner.materialize([this]);
    return (this.stored as tf.Tensor).dataId;
  },
  set: () => undefined,
});

/** `instanceof` will not do: tfjs makes it true of anything like a tensor. */
export function isLazy(tensor: tf.Tensor): tensor is LazyTensor {
  return (tensor as LazyTensor).lazy !== undefined;
}

/** Like `retainData`, but it leaves a lazy tensor lazy. */
export function retain(tensor: tf.Tensor): tf.Tensor {
  if (!isLazy(tensor) || tensor.stored) return retainData(tensor);
  return tf.keep(new LazyTensor(tensor.lazy, tensor.owner, tensor.id));
}
