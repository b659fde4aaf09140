import * as tf from '@tensorflow/tfjs';
import { type Check, checkOptions, either, FUNCTION } from '../core/option-checks.js';
import { float64Device } from '../device/float64/index.js';
import { withPlacement } from '../device/handover.js';
import { deviceReady } from '../device/index.js';
import { hostCsr, SparseMatrix } from '../device/sparse/sparse-matrix.js';
import { hostDesign } from '../glm/host-rows.js';
import { isClassifier, type LossName } from '../glm/losses.js';
import {
  checkPreconditioner,
  flatPreconditioner,
  placedPreconditioner,
} from '../minimize/preconditioner.js';
import { SEPARABLE_CHECKS } from '../minimize/separable.js';
import { Structure } from '../minimize/structure.js';
import { type Preconditioner, resolveSettings, SOLVER_CHECKS } from '../solver/options.js';
import {
  checkColumnOptions,
  heldFromZero,
  type PerColumnOptions,
  selectColumnOptions,
} from './column-options.js';
import { customLoss, type LossFunction } from './custom-loss.js';
import {
  type CheckedFeatures,
  checkFeatures,
  type DesignMatrix,
  type Features,
} from './design-matrix.js';
import { EncodedRows } from './encoded-rows.js';
import { Estimator } from './estimator.js';
import { estimateOf, type LinearModel } from './linear-model.js';
import { type EstimatorOptions, LOSS_NAME, MODEL_CHECKS, type ModelOptions } from './options.js';
import { choosePrecision, findBeyondFloat32, WORK_PER_ENTRY } from './precision.js';
import { ROW_VALUES, type RowValues, readRowValues } from './row-values.js';
import { withoutEmptyColumns } from './stored-columns.js';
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

export const SHARED_CHECKS: Record<keyof SharedOptions, Check> = {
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

/** Checks a caller's input, and keeps it where it is fitted until `work` ends. */
export async function withEstimator<T>(
  X: Features | EncodedRows,
  y: RowValues<Label>,
  options: SharedOptions,
  checks: Record<string, Check>,
  work: <V>(estimator: Estimator<V>) => Promise<T>,
): Promise<T> {
  checkOptions(options, { ...checks, ...SHARED_CHECKS });
  resolveSettings(options);
  await deviceReady();
  const features = X instanceof EncodedRows ? X.features() : checkFeatures(X);
  const { rows, entries } = features;
  const values = await readRowValues(y, 'y', rows);
  const { loss, preconditioner, ...plain } = options;
  const onHost = { ...plain, ...(await readArrays(options, features)) };
  const perColumn = checkColumnOptions(onHost, features.columns);
  // A preconditioner has an entry for every column.
  const narrow =
    X instanceof SparseMatrix && preconditioner === undefined
      ? withoutEmptyColumns(hostCsr(X), heldFromZero(perColumn))
      : undefined;
  const { columns } = narrow?.X ?? features;
  const width = loss === 'softmax' ? new Set(Array.from(values)).size : 1;
  const precision = choosePrecision(options.precision ?? 'auto', {
    rows,
    columns,
    entries,
    width,
    needsTensors:
      typeof loss === 'function' ? 'a loss function' : preconditioner && 'a preconditioner',
    beyondFloat32:
      features.beyondFloat32 ??
      findBeyondFloat32('y', typeof loss === 'string' && isClassifier(loss) ? [] : values) ??
      findBeyondFloat32('offset', onHost.offset),
  });
  const shared = {
    ...onHost,
    ...selectColumnOptions(perColumn, narrow?.stored.indices),
    precision,
    stored: narrow?.stored,
  };
  if (precision === 'float64') {
    const design = hostDesign(narrow?.X ?? (await features.host()), float64Device);
    try {
      return await work(
        new Estimator(float64Device, design, values, {
          ...shared,
          loss: loss as LossName | undefined,
        }),
      );
    } finally {
      design.dispose();
    }
  }
  const shape = loss === 'softmax' ? [columns, width] : [columns];
  const precondition = preconditioner && (await weightsPreconditioner(preconditioner, shape));
  const cost = WORK_PER_ENTRY * Math.max(rows, columns, entries) * width;
  return withPlacement(cost, async (placement) => {
    const { device } = placement;
    const design: DesignMatrix = narrow?.stored.indices
      ? hostDesign(narrow.X, device)
      : features.design(placement);
    try {
      if (entries > 0) await design.checkFinite?.();
      return await work(
        new Estimator(device, design, values, {
          ...shared,
          loss: typeof loss === 'function' ? customLoss(loss, placement) : loss,
          precondition: placedPreconditioner(precondition, placement),
        }),
      );
    } finally {
      design.dispose();
    }
  });
}

type HostArrays = Pick<
  EstimatorOptions<never>,
  'sampleWeight' | 'offset' | 'penaltyFactor' | 'bounds' | 'warmStart'
>;

/** The options that may hold tensors, on the host. */
async function readArrays(
  { sampleWeight, offset, penaltyFactor, bounds = {}, warmStart }: SharedOptions,
  { rows, columns }: CheckedFeatures,
): Promise<{ [Name in keyof Required<HostArrays>]: HostArrays[Name] }> {
  const read = async (side: 'lower' | 'upper'): Promise<number | ArrayLike<number> | undefined> => {
    const given = bounds[side];
    if (given === undefined || typeof given === 'number') return given;
    return readRowValues(given, `bounds.${side}`, columns);
  };
  return {
    sampleWeight: sampleWeight && (await readRowValues(sampleWeight, 'sampleWeight', rows)),
    offset: offset && (await readRowValues(offset, 'offset', rows)),
    penaltyFactor: penaltyFactor && (await readRowValues(penaltyFactor, 'penaltyFactor', columns)),
    bounds: { lower: await read('lower'), upper: await read('upper') },
    warmStart: estimateOf(warmStart),
  };
}

async function weightsPreconditioner(
  preconditioner: Preconditioner<tf.Tensor>,
  shape: number[],
): Promise<EstimatorOptions<tf.Tensor>['precondition']> {
  const example = tf.zeros(shape);
  try {
    const structure = new Structure<tf.Tensor>(example, 'weights');
    await checkPreconditioner(preconditioner, structure);
    return flatPreconditioner(preconditioner, structure);
  } finally {
    example.dispose();
  }
}
