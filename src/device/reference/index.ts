import type * as tf from '@tensorflow/tfjs';
import type { Kernels } from '../contract.js';
import { denseMatrix } from './dense.js';
import { combine, multiply } from './elementwise.js';
import { loss } from './loss.js';
import { reduce } from './reduce.js';
import { sparseMatrix } from './sparse.js';

/** The contract in plain tfjs ops, for any backend. No member uses `this`, so any can be replaced. */
export const referenceKernels: Kernels<tf.Tensor> = {
  precision: 'float32',
  combine,
  multiply,
  reduce,
  dispose: (vector: tf.Tensor): void => vector.dispose(),
  sparseMatrix,
  denseMatrix,
  loss,
};
