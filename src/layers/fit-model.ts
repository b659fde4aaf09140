import type * as tf from '@tensorflow/tfjs';
import { sharedCost } from '../cluster/host-space.js';
import { type Ranks, withRanks } from '../cluster/ranks.js';
import { Budget, Interruption } from '../core/budget.js';
import type { Termination } from '../core/result.js';
import { withPlacement } from '../device/handover.js';
import { deviceReady } from '../device/index.js';
import { withFixedPlacement } from '../minimize/on-ranks.js';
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
import { L2Path } from './l2-path.js';
import { lockForTraining } from './layer-internals.js';
import { explainMissingKernel } from './missing-kernel.js';
import { joinRanks } from './model-ranks.js';
import { Network } from './network.js';
import { refit } from './refit.js';
import { Training } from './training.js';
import { splitRows } from './validation-split.js';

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
  return withRanks(options, async (ranks) => {
    checkFitOptions(options, isDataset(xs));
    await deviceReady();
    const network = new Network(model, options.loss);
    const unlock = lockForTraining(model);
    try {
      const { sampleWeight } = options;
      return await train(network, isDataset(xs) ? xs : { xs, ys, sampleWeight }, options, ranks);
    } catch (error) {
      if (error instanceof Interruption) return unstarted(error.termination);
      throw explainMissingKernel(error);
    } finally {
      unlock();
    }
  });
}

/** In additions, for each row: a multiplication and an addition in each of three products. */
const WORK_PER_WEIGHT = 6;
/** The least for an entry of the input, where a convolution or a recurrence uses few weights many times. */
const WORK_PER_INPUT = 32;

async function train(
  network: Network,
  examples: Batches | Examples,
  options: FitModelOptions,
  ranks?: Ranks,
): Promise<FitModelResult> {
  const { batchSize, classWeight, validationData, validationSplit } = options;
  // Ranks end a run only at an exchange, so none may leave a pass half done.
  const passes = ranks ? { batchSize, ranks } : { batchSize, signal: options.signal };
  const maxIterations = options.epochs ?? options.maxIterations;
  resolveSettings(options);
  await checkPreconditioner(options.preconditioner, network.structure);
  const membership = ranks && (await joinRanks(ranks, network, options));
  const sources: DataSource[] = [];
  const own = (source: DataSource): DataSource => sources[sources.push(source) - 1];
  try {
    const all = own(new DataSource(examples, network, { ...passes, origin: '', classWeight }));
    let [data, validation]: [DataSource, DataSource?] = [all];
    if (validationData) {
      const heldOut = isDataset(validationData)
        ? validationData
        : { xs: validationData[0], ys: validationData[1], sampleWeight: validationData[2] };
      const origin = "validationData's ";
      validation = own(new DataSource(heldOut, network, { ...passes, origin }));
    }
    for (const source of sources) await source.scan();
    const split =
      validationSplit && all.tensors && (await splitRows(all.tensors, validationSplit, all));
    if (split)
      [data, validation] = [
        own(await all.subset(split.training)),
        own(await all.subset(split.validation)),
      ];
    const path =
      options.l2 === 'auto' && validation
        ? await L2Path.create(network, data, validation)
        : undefined;
    const { size } = network;
    const work = WORK_PER_WEIGHT * size * data.ownRows;
    // Only compiled ops can leave the active backend.
    const movable = options.compile === false ? 0 : work + WORK_PER_INPUT * data.entries;
    return await (ranks ? withFixedPlacement : withPlacement)(movable, async (placement) => {
      const settings = resolveSettings(
        { ...options, ...ranks?.limits, maxIterations },
        ranks ? await sharedCost(ranks, size, work) : { size, work, device: placement.device },
      );
      const fit = {
        network,
        options,
        settings,
        placement,
        membership,
        budget: new Budget(settings),
      };
      const training = new Training(fit, data, validation, path);
      try {
        let result = await training.run();
        if (split) result = { ...result, validationRows: split.validation };
        if (split && path) result = await refit(fit, all, all.rows - data.rows, result);
        await training.monitor.callbacks.end();
        return result;
      } finally {
        training.dispose();
      }
    });
  } finally {
    for (const source of sources) source.dispose();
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
