import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import type { AdamSetting } from '../../examples/adam.js';
import { CACHE, digest, slot } from '../harness/cache.js';
import { type Run, runAdam, runCg, STOPPING, type Trial, VALIDATION_SPLIT } from './runs.js';
import type { Task } from './tasks.js';

export const RATES = [0.001, 0.003, 0.01, 0.03, 0.1];
export const BATCH_SIZES = [32, 128];

/** One setting of Adam, with a run for each seed. */
export interface GridPoint extends AdamSetting {
  readonly runs: Run[];
}

export interface Contest {
  readonly task: Task;
  readonly rows: { readonly train: number; readonly heldOut: number };
  readonly cg: Run[];
  /** The best point of the grid, run again beside `fitModel`. */
  readonly adam: GridPoint;
  /** It may come from the cache, so its times are not to be compared. */
  readonly grid: GridPoint[];
}

export function meanOf(runs: Run[], field: keyof Run): number {
  return tf.util.sum(runs.map((run) => run[field])) / runs.length;
}

/** Changes with the trial's rows, description or starting weights. */
function fingerprint({ task, data, seed }: Trial): string {
  const model = task.buildModel(data.train, seed);
  const rows = Object.values(data).flatMap(({ xs, ys }) => [xs, ys]);
  const numbers = [...rows, ...model.getWeights()].map((tensor) => tensor.arraySync());
  model.dispose();
  return digest(task.title, numbers);
}

async function searchGrid(trials: Trial[]): Promise<GridPoint[]> {
  const grid = BATCH_SIZES.flatMap((batchSize) =>
    RATES.map((rate): GridPoint => ({ rate, batchSize, runs: [] })),
  );
  for (const trial of trials) {
    const conditions = [fingerprint(trial), trial.task.loss, VALIDATION_SPLIT, STOPPING];
    for (const { runs, ...setting } of grid) {
      const kept = slot<Run>(join(CACHE, 'adam'), [...conditions, setting]);
      runs.push(kept.read() ?? kept.write(await runAdam(trial, setting)));
    }
  }
  return grid;
}

/** Finds Adam's setting of least mean held-out error, and then times it against `fitModel`. */
export async function playContest(task: Task): Promise<Contest> {
  const seeds = Array.from({ length: task.splits }, (_, index) => index + 1);
  const trials = seeds.map((seed) => ({ task, seed, data: tf.tidy(() => task.load(seed)) }));
  const grid = await searchGrid(trials);
  const errorOf = ({ runs }: GridPoint): number => meanOf(runs, 'heldOutError');
  const best = grid.reduce((a, b) => (errorOf(b) < errorOf(a) ? b : a));

  // So that neither side is timed while the JavaScript engine compiles it.
  await runCg(trials[0], { maxIterations: 10 });
  await runAdam(trials[0], best, 3);

  const cg: Run[] = [];
  const runs: Run[] = [];
  for (const trial of trials) {
    cg.push(await runCg(trial));
    runs.push(await runAdam(trial, best));
  }
  const { train, heldOut } = trials[0].data;
  const rows = { train: train.xs.shape[0], heldOut: heldOut.xs.shape[0] };
  tf.dispose(trials.map(({ data }) => data));
  return { task, rows, cg, adam: { ...best, runs }, grid };
}
