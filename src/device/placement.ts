// Where a fit runs: on the active backend, or on wasm beside it if that is faster.
import * as tf from '@tensorflow/tfjs';
import type { Device } from './contract.js';
import type { Executor } from './executor.js';
import { activeDevice, activeExecutor } from './index.js';

export interface Placement {
  /** Whether it is another backend than the active one. */
  readonly isAside: boolean;
  readonly device: Device<tf.Tensor>;
  /** Its inputs may be on any backend, and stay there. */
  executor(): Executor<tf.Tensor>;
  /** Runs tfjs ops here. They must be our own, on tensors that may be moved. */
  run<T>(work: () => T): T;
  /** A new vector here, of a tensor's entries in float32. The tensor stays where it is. */
  bring(tensor: tf.Tensor): tf.Tensor;
  /** A new tensor on the active backend, of a vector's entries. */
  fetch(vector: tf.Tensor): tf.Tensor;
}

export function activePlacement(): Placement {
  // A cast copies even a tensor that is float32 already.
  const share = (x: tf.Tensor): tf.Tensor =>
    tf.tidy(() => tf.reshape(x.dtype === 'float32' ? x : tf.cast(x, 'float32'), [x.size]));
  return {
    isAside: false,
    device: activeDevice(),
    executor: activeExecutor,
    run: (work) => work(),
    bring: share,
    fetch: share,
  };
}
