import type * as tf from '@tensorflow/tfjs';
import { Interruption } from '../core/budget.js';
import type { Termination } from '../core/result.js';
import { withPlacement } from '../device/handover.js';
import { deviceReady } from '../device/index.js';
import { checkPreconditioner } from '../minimize/preconditioner.js';
import { resolveSettings } from '../solver/options.js';
import type { Examples } from './chunk.js';
import { type Batches, DataSource, isDataset } from './data-source.js';
import {
  checkFitOptions,
  type FitModelOptions,
  type FitModelResult,
  type ModelData,
} from './fit-options.js';
import { lockForTraining } from './layer-internals.js';
import { explainMissingKernel } from './missing-kernel.js';
import { Network } from './network.js';
import { Training } from './training.js';

/**
 * Trains a model in place, on all rows at every step, with `options.loss` or else the compiled
 * loss. The caller keeps `xs` and `ys`. Numerical outcomes are results; only misuse throws.
 */
export function fitModel(
  model: tf.LayersModel,
  xs: ModelData,
  ys: ModelData,
  options?: FitModelOptions,
): Promise<FitModelResult>;
/** The same on a finite dataset of `{ xs, ys }` batches, with one batch in memory at a time. */
export function fitModel(
  model: tf.LayersModel,
  dataset: Batches,
  options?: FitModelOptions,
): Promise<FitModelResult>;
export function fitModel(
  model: tf.LayersModel,
  dataset: Batches,
  ys: null | undefined,
  options?: FitModelOptions,
): Promise<FitModelResult>;
export async function fitModel(
  model: tf.LayersModel,
  xs: ModelData | Batches,
  ys?: unknown,
  lastOptions?: FitModelOptions,
): Promise<FitModelResult> {
  const options: FitModelOptions = (isDataset(xs) ? (ys ?? lastOptions) : lastOptions) ?? {};
  checkFitOptions(options, isDataset(xs));
  await deviceReady();
  const network = new Network(model, options.loss);
  const unlock = lockForTraining(model);
  try {
    const { sampleWeight } = options;
    return await train(network, isDataset(xs) ? xs : { xs, ys, sampleWeight }, options);
  } catch (error) {
    if (error instanceof Interruption) return unstarted(error.termination);
    throw explainMissingKernel(error);
  } finally {
    unlock();
  }
}

/** In additions, for each row: a multiplication and an addition in each of three products. */
const WORK_PER_WEIGHT = 6;
/** The least for an entry of the input, where a convolution or a recurrence uses few weights many times. */
const WORK_PER_INPUT = 32;

async function train(
  network: Network,
  examples: Batches | Examples,
  options: FitModelOptions,
): Promise<FitModelResult> {
  const { batchSize, classWeight, signal, validationData, validationSplit } = options;
  resolveSettings(options);
  await checkPreconditioner(options.preconditioner, network.structure);
  const data = new DataSource(examples, network, { origin: '', batchSize, classWeight, signal });
  let validation: DataSource | undefined;
  try {
    if (validationData) {
      const heldOut = isDataset(validationData)
        ? validationData
        : { xs: validationData[0], ys: validationData[1], sampleWeight: validationData[2] };
      const origin = "validationData's ";
      validation = new DataSource(heldOut, network, { origin, batchSize, signal });
    }
    await data.scan();
    await validation?.scan();
    const split = validationSplit ? await data.holdOut(validationSplit) : undefined;
    validation ??= split?.source;
    const { size } = network;
    const work = WORK_PER_WEIGHT * size * data.rows;
    // Only compiled ops can leave the active backend.
    const movable = options.compile === false ? 0 : work + WORK_PER_INPUT * data.entries;
    return await withPlacement(movable, async (placement) => {
      const settings = resolveSettings(options, { size, work, device: placement.device });
      const training = new Training(network, data, validation, options, placement);
      try {
        const result = await training.fit(settings);
        return split ? { ...result, validationRows: split.rows } : result;
      } finally {
        training.dispose();
      }
    });
  } finally {
    validation?.dispose();
    data.dispose();
  }
}

/** The result of a run that was aborted before it had been over all of the data once. */
function unstarted(termination: Termination): FitModelResult {
  return {
    ...termination,
    value: Number.NaN,
    gradientNorm: Number.NaN,
    converged: false,
    iterations: 0,
    functionEvaluations: 0,
    gradientEvaluations: 0,
    history: [],
  };
}
