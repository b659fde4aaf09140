import * as tf from '@tensorflow/tfjs';
import type { AdamSetting } from '../../examples/adam.js';
import { type AdamRun, type CgRun, runAdam, runCg, type Trial } from './runs.js';
import type { Task } from './tasks.js';

export const SEEDS = [1, 2, 3];
export const FINALISTS = 2;
const SMALLEST_BATCH = 32;
const WARM_UP_SECONDS = 0.5;

export interface Round {
  readonly seed: number;
  readonly cg: CgRun;
  /** From the lowest loss up. */
  readonly adam: AdamRun[];
}

export interface Contest {
  readonly task: Task;
  readonly rates: number[];
  readonly batchSizes: number[];
  /** The first has the whole grid. */
  readonly rounds: Round[];
}

/** A small batch, the full one, and the power of two nearest their geometric mean. */
function batchSizesFor(rows: number): number[] {
  return [SMALLEST_BATCH, 2 ** Math.round(Math.log2(SMALLEST_BATCH * rows) / 2), rows];
}

async function playRound(trial: Trial, settings: AdamSetting[]): Promise<Round> {
  const cg = await runCg(trial);
  const adam: AdamRun[] = [];
  for (const setting of settings) adam.push(await runAdam(trial, setting));
  return { seed: trial.seed, cg, adam: adam.sort((a, b) => a.loss - b.loss) };
}

/** Plays Adam's whole grid on the first seed, and its best settings on the others. */
export async function playContest(task: Task, rates: number[], seconds: number): Promise<Contest> {
  const data = task.load();
  const batchSizes = batchSizesFor(data.train.xs.shape[0]);
  let settings = batchSizes.flatMap((batchSize) => rates.map((rate) => ({ rate, batchSize })));

  // So that neither side pays for compiling the code that both use.
  const warmUp = { task, data, seed: 0, seconds: Math.min(seconds, WARM_UP_SECONDS) };
  await playRound(warmUp, settings.slice(0, 1));

  const rounds: Round[] = [];
  for (const seed of SEEDS) {
    console.error(`${task.name}, seed ${seed}: fitModel and ${settings.length} settings of Adam`);
    const round = await playRound({ task, data, seed, seconds }, settings);
    rounds.push(round);
    settings = round.adam.slice(0, FINALISTS).map(({ rate, batchSize }) => ({ rate, batchSize }));
  }
  tf.dispose(data);
  return { task, rates, batchSizes, rounds };
}
