import type { Kernels } from '../tensor-device.js';
import { denseMatrix } from './dense.js';
import { combine } from './elementwise.js';
import { reduce } from './reduce.js';
import { sparseMatrix } from './sparse.js';

/** The contract in plain tfjs ops, for any backend. No member uses `this`, so any can be replaced. */
export const referenceKernels: Kernels = {
  combine,
  reduce,
  sparseMatrix,
  denseMatrix,
};
