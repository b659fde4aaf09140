import * as tf from '@tensorflow/tfjs';
import { type Check, checkOptions, either, FUNCTION } from '../core/option-checks.js';
import { activeDevice } from '../device/index.js';
import type { LossName } from '../glm/losses.js';
import { checkPreconditioner, flatPreconditioner } from '../minimize/preconditioner.js';
import { SEPARABLE_CHECKS } from '../minimize/separable.js';
import { Structure } from '../minimize/structure.js';
import { type Preconditioner, resolveSettings, SOLVER_CHECKS } from '../solver/options.js';
import type { PerColumnOptions } from './column-options.js';
import { customLoss, type LossFunction } from './custom-loss.js';
import { designMatrix, type Features } from './design-matrix.js';
import { Estimator } from './estimator.js';
import { estimateOf, type LinearModel } from './linear-model.js';
import { type EstimatorOptions, LOSS_NAME, MODEL_CHECKS, type ModelOptions } from './options.js';
import { ROW_VALUES, type RowValues, readRowValues } from './row-values.js';
import type { Label } from './types.js';

/** What every way of fitting a linear model takes, apart from its penalties. */
export interface SharedOptions extends ModelOptions, PerColumnOptions<RowValues> {
  /** Default `'squared'`. */
  loss?: LossName | LossFunction;
  /** Makes the mean over rows a weighted one. */
  sampleWeight?: RowValues;
  /** Added to each row's margin, such as the log of an exposure. Not for softmax. */
  offset?: RowValues;
  /** A model of the same features and labels to start from. It is left as it is. */
  warmStart?: LinearModel;
  /** For the weights, and in their shape. */
  preconditioner?: Preconditioner<tf.Tensor>;
}

const SHARED_CHECKS: Record<keyof SharedOptions, Check> = {
  loss: either(LOSS_NAME, FUNCTION),
  sampleWeight: ROW_VALUES,
  offset: ROW_VALUES,
  penaltyFactor: ROW_VALUES,
  bounds: {
    ...SEPARABLE_CHECKS.bounds,
    expected: '{ lower, upper }, either or both, each a number or one for each column',
  },
  warmStart: {
    expected: 'a model from fitLinear or loadLinearModel',
    accepts: (value) => estimateOf(value) !== undefined,
  },
  ...MODEL_CHECKS,
  preconditioner: SOLVER_CHECKS.preconditioner,
};

/** Checks a caller's input, and keeps it on the active backend until `work` ends. */
export async function withEstimator<T>(
  X: Features,
  y: RowValues<Label>,
  options: SharedOptions,
  checks: Record<string, Check>,
  work: (estimator: Estimator<tf.Tensor>) => Promise<T>,
): Promise<T> {
  checkOptions(options, { ...checks, ...SHARED_CHECKS });
  resolveSettings(options);
  await tf.ready();
  const device = activeDevice();
  const design = designMatrix(X, device);
  try {
    const { loss, sampleWeight, offset, warmStart } = options;
    const values = await readRowValues(y, 'y', design.rows);
    if (design.rows * design.columns > 0) await design.checkFinite?.();
    const { penaltyFactor, bounds } = await readColumnOptions(options, design.columns);
    const estimator = new Estimator(device, design, values, {
      ...options,
      loss: typeof loss === 'function' ? customLoss(loss) : loss,
      sampleWeight:
        sampleWeight && (await readRowValues(sampleWeight, 'sampleWeight', design.rows)),
      offset: offset && (await readRowValues(offset, 'offset', design.rows)),
      penaltyFactor,
      bounds,
      warmStart: estimateOf(warmStart),
      precondition: await weightsPreconditioner(options, design.columns, values),
    });
    return await work(estimator);
  } finally {
    design.dispose();
  }
}

async function readColumnOptions(
  { penaltyFactor, bounds = {} }: SharedOptions,
  columns: number,
): Promise<PerColumnOptions<ArrayLike<number>>> {
  const read = async (side: 'lower' | 'upper'): Promise<number | ArrayLike<number> | undefined> => {
    const given = bounds[side];
    if (given === undefined || typeof given === 'number') return given;
    return readRowValues(given, `bounds.${side}`, columns);
  };
  return {
    penaltyFactor: penaltyFactor && (await readRowValues(penaltyFactor, 'penaltyFactor', columns)),
    bounds: { lower: await read('lower'), upper: await read('upper') },
  };
}

async function weightsPreconditioner(
  { preconditioner, loss }: SharedOptions,
  columns: number,
  y: ArrayLike<Label>,
): Promise<EstimatorOptions<tf.Tensor>['precondition']> {
  if (preconditioner === undefined) return undefined;
  const example = tf.zeros(loss === 'softmax' ? [columns, new Set(Array.from(y)).size] : [columns]);
  try {
    const structure = new Structure<tf.Tensor>(example, 'weights');
    await checkPreconditioner(preconditioner, structure);
    return flatPreconditioner(preconditioner, structure);
  } finally {
    example.dispose();
  }
}
