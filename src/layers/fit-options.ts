import * as tf from '@tensorflow/tfjs';
import { COMPILE_CHECK, type CompileOption } from '../autodiff/compiler.js';
import { CLUSTER_CHECKS, type ClusterOption } from '../cluster/cluster.js';
import type { Progress } from '../core/budget.js';
import {
  BOOLEAN,
  type Check,
  checkOptions,
  either,
  NON_NEGATIVE,
  numberCheck,
  oneOf,
} from '../core/option-checks.js';
import type { Result, Status } from '../core/result.js';
import type { Plan } from '../minimize/plan.js';
import { SOLVER_CHECKS, type SolverOptions } from '../solver/options.js';
import { isRecord } from './by-name.js';
import { CALLBACKS_CHECK, type CallbackOption } from './callbacks.js';
import { type Batches, isDataset } from './data-source.js';
import type { LossFunction } from './layer-internals.js';
import type { MetricsOption } from './metrics.js';

/** One value, or one for each of a model's inputs or outputs: in their order, or by name. */
type OneOrEach<T> = T | readonly T[] | { readonly [name: string]: T };

export type ModelData = OneOrEach<tf.Tensor>;
type RowWeights = OneOrEach<tf.Tensor | ArrayLike<number> | null>;

export interface Scores {
  readonly validationLoss?: number;
  /** By their names in tfjs's logs, such as `acc` and `val_acc`. */
  readonly metrics?: { readonly [name: string]: number };
}

export interface FitModelProgress extends Progress, Scores {}

/** A preconditioner takes the form of `model.trainableWeights`: an array of tensors. */
export interface FitModelOptions
  extends Omit<SolverOptions<tf.Tensor[]>, 'onIteration'>,
    ClusterOption {
  /** A tfjs loss by name, or a function of targets and predictions. Default: the compiled loss. */
  loss?: OneOrEach<string | LossFunction>;
  /** Rows in one pass through the model. It bounds memory; every step still uses all rows. */
  batchSize?: number;
  /** A factor on the loss of each class's rows, by class number. */
  classWeight?: OneOrEach<{ readonly [label: number]: number } | null>;
  /** A factor on the loss of each row. */
  sampleWeight?: RowWeights;
  /** Scored at the start and after each step. */
  validationData?: readonly [xs: ModelData, ys: ModelData, sampleWeight?: RowWeights] | Batches;
  /** The share of the rows to hold out as validation data, stratified by target. It brings early stopping. */
  validationSplit?: number;
  /** Adds (l2/2)‖W‖² over the kernels to the loss. `'auto'` chooses it on the validation data. */
  l2?: number | 'auto';
  /** Stop after this many steps with no new lowest validation loss, and keep the best weights. */
  patience?: number;
  /** Another name for `maxIterations`: an epoch is one step, on all rows. */
  epochs?: number;
  /** As for `model.fit`. They are awaited, and may set `model.stopTraining`. */
  callbacks?: CallbackOption;
  /** As for `model.compile`. Default: the compiled metrics, if there are `callbacks` or `verbose` is on. */
  metrics?: MetricsOption;
  /** Above 0, prints a line for each step. Default 0. */
  verbose?: number | boolean;
  /** Whether to compile the model's ops to fused kernels. Default `'auto'`. */
  compile?: CompileOption;
  /** Called after each accepted step, whose weights the model then holds. */
  onIteration?: (progress: FitModelProgress) => void;
}

export interface HistoryEntry extends Scores {
  readonly loss: number;
}

/** `value` and `gradientNorm` are those of the weights that the model is left with. */
export interface FitModelResult extends Omit<Result<never>, 'x' | 'status'> {
  readonly status: Status | 'early-stopped';
  /** The start, and then each accepted step. */
  readonly history: HistoryEntry[];
  /** Where early stopping chose the weights: their place in `history`. */
  readonly bestIteration?: number;
  /** With the option `l2`, the penalty under which the model's weights were reached. */
  readonly l2?: number;
  /** The rows that `validationSplit` held out, ascending. On a cluster, those of this rank's rows. */
  readonly validationRows?: number[];
  /** What ran. None if the run was aborted before it began. */
  readonly plan?: Plan;
}

const COUNT = numberCheck(
  'a whole number, 1 or more',
  (value) => value >= 1 && Math.floor(value) === value,
);

/** The contents of these are checked against the model. */
function container(expected: string): Check {
  return { expected, accepts: (value) => typeof value === 'object' && value !== null };
}

const CHECKS: Record<keyof FitModelOptions, Check> = {
  loss: {
    expected: 'the name of a tfjs loss, a function, or an array or record of them',
    accepts: (value) => value !== null && ['string', 'function', 'object'].includes(typeof value),
  },
  batchSize: COUNT,
  classWeight: container('an object such as { 0: 1, 1: 5 }'),
  sampleWeight: container('a tensor or an array with a weight for each row'),
  validationData: {
    expected: '[xs, ys], [xs, ys, sampleWeight] or a tf.data.Dataset',
    accepts: (value) => isDataset(value) || (Array.isArray(value) && [2, 3].includes(value.length)),
  },
  validationSplit: numberCheck('a number from 0 to below 1', (value) => value >= 0 && value < 1),
  l2: either(NON_NEGATIVE, oneOf(['auto'])),
  patience: COUNT,
  epochs: SOLVER_CHECKS.maxIterations,
  callbacks: CALLBACKS_CHECK,
  metrics: {
    expected:
      "the name of a tfjs metric such as 'accuracy', a function, or an array or record of them",
    accepts: (value) =>
      (isRecord(value) ? Object.values(value) : [value])
        .flat()
        .every((one) => ['string', 'function'].includes(typeof one)),
  },
  verbose: either(
    numberCheck('0, 1 or 2', (value) => [0, 1, 2].includes(value)),
    BOOLEAN,
  ),
  compile: COMPILE_CHECK,
  ...SOLVER_CHECKS,
  ...CLUSTER_CHECKS,
};

const ALL_ROWS = 'Leave it out: every step uses all rows.';
const NO_RATE =
  'Leave it out: fitModel is its own optimizer, and finds each step length by a line search.';

/** What a user of `model.fit` or `model.fitDataset` may bring along. */
const NOT_NEEDED = {
  shuffle: ALL_ROWS,
  stepsPerEpoch: ALL_ROWS,
  batchesPerEpoch: ALL_ROWS,
  validationSteps: ALL_ROWS,
  validationBatches: ALL_ROWS,
  learningRate: NO_RATE,
  optimizer: NO_RATE,
  yieldEvery: 'Leave it out: fitModel yields to the event loop by itself.',
};

/** Metrics cost a pass over the rows, so the compiled ones wait for someone to read them. */
export function wantsMetrics({ metrics, callbacks, verbose }: FitModelOptions): boolean {
  return Boolean(metrics || callbacks || verbose);
}

export function checkFitOptions(options: FitModelOptions, hasDataset: boolean): void {
  if (options instanceof tf.Tensor) {
    throw new TypeError('A dataset holds its own targets. Call fitModel(model, dataset, options).');
  }
  checkOptions(options, CHECKS, NOT_NEEDED);
  if (options.epochs !== undefined && options.maxIterations !== undefined) {
    throw new TypeError("Options 'epochs' and 'maxIterations' are the same limit. Give one.");
  }
  const { validationData, validationSplit } = options;
  if (validationData && validationSplit) {
    throw new TypeError("Give 'validationData' or 'validationSplit', not both.");
  }
  if (!validationData && !validationSplit) {
    const needs = "needs 'validationData' or 'validationSplit'";
    if (options.patience) throw new TypeError(`Option 'patience' ${needs} to watch.`);
    if (options.l2 === 'auto') throw new TypeError(`Option l2: 'auto' ${needs} to choose on.`);
  }
  if (hasDataset && validationSplit) {
    throw new TypeError(
      "Option 'validationSplit' is for tensors. Give a second dataset as 'validationData'.",
    );
  }
  if (hasDataset && options.sampleWeight !== undefined) {
    throw new TypeError(
      "Option 'sampleWeight' is for tensors. Let the dataset give { xs, ys, sampleWeight }.",
    );
  }
  if (hasDataset && options.batchSize !== undefined && !Array.isArray(options.validationData)) {
    throw new TypeError("Option 'batchSize' is for tensors. Use the dataset's batch() method.");
  }
}
