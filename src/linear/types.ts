import type { Fit } from '../glm/data.js';
import type { GlmLoss } from '../glm/losses.js';
import type { Plan } from '../glm/plan.js';
import type { StoredColumns } from './stored-columns.js';

export type Label = number | string | boolean;

/** The strength of each penalty. */
export interface Regularization {
  readonly l2: number;
  readonly l1: number;
}

/** How one penalty did on rows that its fits had not seen. */
export interface Score extends Regularization {
  /** The weighted mean loss of every row, each scored while held out. It leaves out the penalty. */
  readonly loss: number;
  /** Of `loss`, from the spread between folds. */
  readonly standardError: number;
  /** Whether every fold's fit converged. */
  readonly converged: boolean;
}

/** A fitted linear model as plain data. Its weights are those of the stored columns. */
export interface Estimate extends Fit, Regularization, StoredColumns {
  readonly loss: GlmLoss['name'];
  /** For the Huber loss only. */
  readonly huberDelta?: number;
  /** For a classifier only, in rising order: of two, the second is the positive one. */
  readonly labels?: readonly Label[];
  /** A model file does not keep it. */
  readonly plan?: Plan;
}
