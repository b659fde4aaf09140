import type * as tf from '@tensorflow/tfjs';
import type { Executor } from './executor.js';
import type { Kernels } from './tensor-device.js';

/** Our code for one tfjs backend, which must be active. Plain tfjs ops do what it leaves undefined. */
export interface Tuning {
  kernels(): Kernels | undefined;
  executor?(): Executor<tf.Tensor> | undefined;
}
