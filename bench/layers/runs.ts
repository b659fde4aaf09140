import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import type { AdamSetting } from '../../examples/adam.js';
import type { Split } from '../../examples/samples.js';
import { seededRandom } from '../../src/layers/side-effects.js';
import type { Task } from './tasks.js';

export const VALIDATION_SPLIT = 0.2;
/** Adam's early stopping, in epochs. */
export const STOPPING = { patience: 10, maxEpochs: 500 };

/** What both sides are given. */
export interface Trial {
  readonly task: Task;
  readonly data: Split;
  readonly seed: number;
}

export interface Run {
  readonly heldOutError: number;
  /** On the rows that the run was given, its validation rows among them. */
  readonly trainingError: number;
  readonly seconds: number;
  /** Of all threads. */
  readonly cpuSeconds: number;
  /** Over the training rows: Adam's epochs, or `fitModel`'s evaluations. */
  readonly passes: number;
}

/** Times `train`, which returns its passes, on a new model, and scores what it leaves. */
async function measure(
  { task, data, seed }: Trial,
  train: (model: tf.LayersModel) => Promise<number>,
): Promise<Run> {
  const model = task.buildModel(data.train, seed);
  const [start, cpuStart] = [performance.now(), process.cpuUsage()];
  const passes = await train(model);
  const seconds = (performance.now() - start) / 1e3;
  const { user, system } = process.cpuUsage(cpuStart);
  const heldOutError = await task.error(model, data.heldOut);
  const trainingError = await task.error(model, data.train);
  model.dispose();
  return { heldOutError, trainingError, seconds, cpuSeconds: (user + system) / 1e6, passes };
}

export function runCg(trial: Trial, limits: { maxIterations?: number } = {}): Promise<Run> {
  const { xs, ys } = trial.data.train;
  const options = { loss: trial.task.loss, validationSplit: VALIDATION_SPLIT, ...limits };
  return measure(trial, async (model) => {
    const result = await fitModel(model, xs, ys, { ...options, l2: 'auto' });
    return result.functionEvaluations;
  });
}

/** `model.fit` with early stopping. tfjs's own callback cannot restore the best weights. */
export function runAdam(
  trial: Trial,
  { rate, batchSize }: AdamSetting,
  epochs = STOPPING.maxEpochs,
): Promise<Run> {
  const { xs, ys } = trial.data.train;
  return measure(trial, async (model) => {
    const optimizer = tf.train.adam(rate);
    model.compile({ optimizer, loss: trial.task.loss });
    const snapshot = (): tf.Tensor[] => model.getWeights().map((weight) => weight.clone());
    let best = { loss: Infinity, epoch: 0, weights: snapshot() };
    const onEpochEnd = (epoch: number, { val_loss: loss }: tf.Logs = {}): void => {
      if (loss < best.loss) {
        tf.dispose(best.weights);
        best = { loss, epoch, weights: snapshot() };
      }
      if (epoch - best.epoch >= STOPPING.patience) model.stopTraining = true;
    };
    const history = await withSeededShuffles(trial.seed, () =>
      model.fit(xs, ys, {
        epochs,
        batchSize,
        validationSplit: VALIDATION_SPLIT,
        verbose: 0,
        yieldEvery: 'never',
        callbacks: { onEpochEnd },
      }),
    );
    model.setWeights(best.weights);
    tf.dispose(best.weights);
    optimizer.dispose();
    return history.epoch.length;
  });
}

/** `model.fit` shuffles by Math.random. With a seed, a timed run repeats that of the search. */
async function withSeededShuffles<T>(seed: number, work: () => Promise<T>): Promise<T> {
  const original = Math.random;
  Math.random = seededRandom(seed);
  try {
    return await work();
  } finally {
    Math.random = original;
  }
}
