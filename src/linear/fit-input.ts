import * as tf from '@tensorflow/tfjs';
import { CLUSTER_CHECKS, type ClusterOption } from '../cluster/cluster.js';
import { onAny } from '../cluster/peers.js';
import { type Ranks, withRanks } from '../cluster/ranks.js';
import { checkSameOptions } from '../cluster/same-options.js';
import { type Check, checkOptions, either, FUNCTION } from '../core/option-checks.js';
import { float64Device } from '../device/float64/index.js';
import { withPlacement } from '../device/handover.js';
import { deviceReady } from '../device/index.js';
import { SparseMatrix } from '../device/sparse/sparse-matrix.js';
import { peersOf } from '../glm/data.js';
import { hostDesign } from '../glm/host-rows.js';
import { isClassifier, type LossName } from '../glm/losses.js';
import { withFixedPlacement } from '../minimize/on-ranks.js';
import {
  checkPreconditioner,
  flatPreconditioner,
  placedPreconditioner,
} from '../minimize/preconditioner.js';
import { SEPARABLE_CHECKS } from '../minimize/separable.js';
import { Structure } from '../minimize/structure.js';
import { type Preconditioner, resolveSettings, SOLVER_CHECKS } from '../solver/options.js';
import { withAgreedColumns } from './agreed-columns.js';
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
import { withoutEmptyColumnsOn } from './stored-columns.js';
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

type Work<T> = <V>(estimator: Estimator<V>) => Promise<T>;

/** Checks a caller's input, and keeps it where it is fitted until `work` ends. */
export async function withEstimator<T>(
  X: Features | EncodedRows,
  y: RowValues<Label>,
  options: SharedOptions & ClusterOption,
  checks: Record<string, Check>,
  work: Work<T>,
): Promise<T> {
  return withRanks(options, async (ranks) => {
    checkOptions(options, { ...checks, ...SHARED_CHECKS, ...CLUSTER_CHECKS });
    resolveSettings(options);
    await deviceReady();
    if (!ranks) return withInput(X, y, options, work);
    if (options.preconditioner) {
      throw new RangeError(
        "Option 'preconditioner' does not work with 'cluster', where a linear fit makes its own. Leave it out.",
      );
    }
    return withInput(await withAgreedColumns(ranks, X), y, options, work, ranks);
  });
}

async function withInput<T>(
  X: Features | EncodedRows,
  y: RowValues<Label>,
  options: SharedOptions,
  work: Work<T>,
  ranks?: Ranks,
): Promise<T> {
  const peers = peersOf({ ranks });
  const features = X instanceof EncodedRows ? X.features() : checkFeatures(X);
  const { rows, entries } = features;
  const values = await readRowValues(y, 'y', rows);
  const { loss, preconditioner, ...plain } = options;
  const onHost = { ...plain, ...(await readArrays(options, features)) };
  const perColumn = checkColumnOptions(onHost, features.columns);
  if (ranks) {
    const { weights, intercept } = onHost.warmStart ?? {};
    const shared = { ...onHost, loss, warmStart: weights && { weights, intercept } };
    await checkSameOptions(ranks, shared, ['sampleWeight', 'offset']);
  }
  // A preconditioner has an entry for every column.
  const isNarrowable = ranks
    ? !(await onAny(ranks, rows > 0 && !features.isSparse))
    : X instanceof SparseMatrix && preconditioner === undefined;
  const narrow = isNarrowable
    ? await withoutEmptyColumnsOn(ranks, await features.host(), heldFromZero(perColumn))
    : undefined;
  const { columns } = narrow?.X ?? features;
  const width = loss === 'softmax' ? new Set(Array.from(values)).size : 1;
  const [allRows, allEntries] = await peers.totals(rows, entries);
  const precision = choosePrecision(options.precision ?? 'auto', {
    rows: allRows,
    columns,
    entries: allEntries,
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
    ranks,
    ...ranks?.limits,
  };
  if (precision === 'float64') {
    const design = hostDesign(narrow?.X ?? (await features.host()), float64Device);
    try {
      return await work(
        await Estimator.create(float64Device, design, values, {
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
  return (ranks ? withFixedPlacement : withPlacement)(cost, async (placement) => {
    const { device } = placement;
    const design: DesignMatrix = narrow?.stored.indices
      ? hostDesign(narrow.X, device)
      : features.design(placement);
    try {
      if (entries > 0) await design.checkFinite?.();
      return await work(
        await Estimator.create(device, design, values, {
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
