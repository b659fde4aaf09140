import type { Ranks } from '../cluster/ranks.js';
import type { Wording } from '../core/errors.js';
import {
  BOOLEAN,
  type Check,
  either,
  NON_NEGATIVE,
  numberCheck,
  oneOf,
} from '../core/option-checks.js';
import type { CustomLoss } from '../glm/data.js';
import { LOSS_NAMES, type LossName } from '../glm/losses.js';
import { SOLVER_CHECKS, type SolverOptions } from '../solver/options.js';
import type { Checkpoints } from './checkpoint.js';
import type { PerColumnOptions } from './column-options.js';
import type { PrecisionOption } from './precision.js';
import type { StoredColumns } from './stored-columns.js';
import type { Estimate, Label } from './types.js';

export type ClassWeight =
  'balanced' | Readonly<Record<string, number>> | ReadonlyMap<Label, number>;

export interface ModelOptions extends Omit<SolverOptions, 'preconditioner'> {
  /** The size of residual at which the Huber loss turns from quadratic to linear. Default 1. */
  huberDelta?: number;
  /** Whether to fit an unpenalised intercept. Default true. */
  intercept?: boolean;
  /** Multiplies each row's weight by its label's. `'balanced'` gives every class the same total. */
  classWeight?: ClassWeight;
  /** Default `'auto'`, which is float64 where the data are small. float64 runs on the CPU. */
  precision?: PrecisionOption;
}

export interface EstimatorOptions<V> extends ModelOptions, PerColumnOptions<ArrayLike<number>> {
  loss?: LossName | CustomLoss<V>;
  sampleWeight?: ArrayLike<number>;
  offset?: ArrayLike<number>;
  warmStart?: Estimate;
  /** Which of X's columns the design holds. By default all. `penaltyFactor` and `bounds` are for those. */
  stored?: StoredColumns;
  precondition?: (gradient: V) => V;
  /** For the advice in a result's message. */
  wording?: Wording;
  /** Where the rows are one rank's part. Its `limits` then stand for `signal` and `maxSeconds`. */
  ranks?: Ranks;
  /** Only with `ranks`. */
  checkpoints?: Checkpoints;
}

export interface PenaltyOptions {
  /** Adds (l2/2)‖w‖². Default 0. */
  l2?: number;
  /** Adds l1‖w‖₁. Default 0. */
  l1?: number;
}

/** A value held along the path, a value for each step, or a grid chosen from the data. */
export type PenaltyValues = number | readonly number[] | 'auto';

export interface GridOptions {
  /** Default `'auto'`, or 0 when `l1` is given. */
  l2?: PenaltyValues;
  /** Default 0. */
  l1?: PenaltyValues;
  /** l1 / (l1 + l2) where both are `'auto'`, which it makes their default. Default 0.5. */
  l1Ratio?: number;
  /** The length of an `'auto'` grid. Default 20. */
  steps?: number;
}

export interface FoldOptions {
  /** Default 5. */
  folds?: number;
  /** Decides which rows share a fold. Default 0. */
  seed?: number;
}

export const OBJECT: Check = {
  expected: 'an object',
  accepts: (value) => typeof value === 'object' && value !== null,
};

export function wholeNumber(least: number): Check {
  return numberCheck(
    `a whole number, ${least} or more`,
    (value) => Number.isSafeInteger(value) && value >= least,
  );
}

export const POSITIVE = numberCheck('a finite number above 0', (v) => v > 0 && v < Infinity);

export const MODEL_CHECKS: Record<keyof ModelOptions, Check> = {
  huberDelta: POSITIVE,
  intercept: BOOLEAN,
  classWeight: either(oneOf(['balanced']), {
    expected: 'a record or a Map from labels to weights',
    accepts: (value) => OBJECT.accepts(value) && !Array.isArray(value),
  }),
  precision: oneOf(['auto', 'float32', 'float64']),
  ...SOLVER_CHECKS,
};

export const LOSS_NAME = oneOf(LOSS_NAMES);

export const PENALTY_CHECKS: Record<keyof PenaltyOptions, Check> = {
  l2: NON_NEGATIVE,
  l1: NON_NEGATIVE,
};

const PENALTY_VALUES: Check = {
  expected: `${NON_NEGATIVE.expected}, an array of one or more of those, or 'auto'`,
  accepts: (value) =>
    Array.isArray(value)
      ? value.length > 0 && Array.from(value).every(NON_NEGATIVE.accepts)
      : value === 'auto' || NON_NEGATIVE.accepts(value),
};

export const GRID_CHECKS: Record<keyof GridOptions, Check> = {
  l2: PENALTY_VALUES,
  l1: PENALTY_VALUES,
  l1Ratio: numberCheck('a number from 0 to 1', (v) => v >= 0 && v <= 1),
  steps: wholeNumber(2),
};

export const FOLD_CHECKS: Record<keyof FoldOptions, Check> = {
  folds: wholeNumber(2),
  seed: wholeNumber(0),
};
