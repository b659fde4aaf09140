import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { type AdamSetting, adamSteps } from '../../examples/adam.js';
import type { Split } from '../../examples/samples.js';
import { fullLoss } from './referee.js';
import type { Task } from './tasks.js';

/** What both sides are given. */
export interface Trial {
  readonly task: Task;
  readonly data: Split;
  readonly seed: number;
  readonly seconds: number;
}

export interface Run {
  readonly loss: number;
  /** At the weights that gave `loss`. */
  readonly heldOutError: number;
  /** The training loss against seconds. */
  readonly curve: [number, number][];
}

export type CgRun = Run & { readonly seconds: number; readonly status: string };
export type AdamRun = Run & AdamSetting;

/** Adam's full loss is measured as often as fits in this much time for each second of training. */
const MEASURING_SHARE = 0.2;

function now(): number {
  return performance.now() / 1000;
}

export async function runCg({ task, data, seed, seconds }: Trial): Promise<CgRun> {
  const model = task.buildModel(seed);
  const curve: Run['curve'] = [[0, fullLoss(model, data.train, task.loss)]];
  const start = now();
  const { status } = await fitModel(model, data.train.xs, data.train.ys, {
    loss: task.loss,
    maxSeconds: seconds,
    onIteration: ({ value }) => void curve.push([now() - start, value]),
  });
  const spent = now() - start;
  const loss = fullLoss(model, data.train, task.loss);
  curve.push([spent, loss]);
  const heldOutError = await task.heldOutError(model, data.heldOut);
  model.dispose();
  return { loss, heldOutError, curve, seconds: spent, status };
}

/** Only its steps are timed, and it is credited with the lowest full loss seen on the way. */
export async function runAdam(trial: Trial, setting: AdamSetting): Promise<AdamRun> {
  const { task, data, seed, seconds } = trial;
  const model = task.buildModel(seed);
  const curve: Run['curve'] = [];
  let best = { loss: Number.POSITIVE_INFINITY, weights: [] as tf.Tensor[] };
  let training = 0;
  let measuring = 0;

  function measure(): void {
    const start = now();
    const loss = fullLoss(model, data.train, task.loss);
    if (loss < best.loss) {
      tf.dispose(best.weights);
      best = { loss, weights: model.getWeights().map((weight) => weight.clone()) };
    }
    curve.push([training, best.loss]);
    measuring += now() - start;
  }

  measure();
  let stepStart = now();
  for (const _ of adamSteps(model, data.train, task.loss, setting)) {
    training += now() - stepStart;
    if (training >= seconds) break;
    if (measuring < MEASURING_SHARE * training) measure();
    stepStart = now();
  }
  measure();

  model.setWeights(best.weights);
  const heldOutError = await task.heldOutError(model, data.heldOut);
  tf.dispose(best.weights);
  model.dispose();
  return { ...setting, loss: best.loss, heldOutError, curve };
}
