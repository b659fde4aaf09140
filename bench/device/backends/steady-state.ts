// Runs in a page as well as in Node.
import type { Progress, SolverOptions } from 'tfjs-cg';
import { type Meter, type Stop, Traffic } from './meter.js';

export interface SteadyState {
  traffic: Traffic;
  iterations: number;
  evaluations: number;
  seconds: number;
}

/** Meters a run from its first accepted step to its last, which leaves out set-up and the result. */
export async function steadyState(
  meter: Meter,
  run: (options: SolverOptions) => Promise<void>,
): Promise<SteadyState> {
  const live = new Traffic();
  let first: Progress | undefined;
  let stops: Stop[] = [];
  let state: SteadyState | undefined;
  try {
    await run({
      onIteration(progress) {
        if (!first) stops = meter(live);
        first ??= progress;
        state = {
          traffic: Object.assign(new Traffic(), live),
          iterations: progress.iteration - first.iteration,
          evaluations: progress.functionEvaluations - first.functionEvaluations,
          seconds: progress.seconds - first.seconds,
        };
      },
    });
  } finally {
    for (const stop of stops.reverse()) stop();
  }
  if (!state?.iterations) throw new Error('The run ended before its second step.');
  return state;
}
