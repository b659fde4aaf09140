// The iteration lowers f, but a caller's tolerance is on ‖g‖. Along a narrow valley, and where
// rounding has ended the descent, ‖g‖ is nearly all in a few stiff directions that f hardly feels.
// The steps here are trials: the run moves only to a point that meets the tolerance.

import type { Formula } from '../../core/formula.js';
import type { Task } from '../../core/task.js';
import { evaluate, freePoint, isFiniteSummary, type Point } from '../point.js';
import { randomStep } from '../scaling.js';
import { accept, clearDirection, reported, type State } from '../state.js';
import { newtonStep } from './newton-step.js';

/** More stiff directions than this are no valley, but a problem that is ill-conditioned throughout. */
const STIFF_DIRECTIONS = 8;
/** A move of this many units in the last place gives g other rounding errors. */
const NUDGE_ULPS = 64;
/** Other roundings are tried only while success is likely within this multiple of the work so far. */
const MOST_WORK = 16;
/** Fewer tries say nothing of how widely the rounding error varies. */
const LEAST_TRIES = 4;

const ONES: Formula = {
  key: 'ones',
  build: (graph, [v]) => ({ vectors: [graph.constant(1, v.shape)] }),
};

/** Takes Newton steps in the stiff directions for as long as they halve ‖g‖, and returns its least. */
export function* reduceGradient<V>(state: State<V>, from = state.point): Task<number> {
  const { scope, coordinates, objective, noise, tolerance = 0, point: home } = state;
  const norm = (point: Point<V>): number =>
    isFiniteSummary(point) ? reported({ objective, point }).gradientNorm : Infinity;
  const discard = (point: Point<V>): void => freePoint(scope, point === home ? undefined : point);
  const [ones] = scope.compute(ONES, [home.x]).vectors;
  // With these, the solve works in the caller's units, as the tolerance does.
  const weights = coordinates.overScales(ones);
  let best = from;
  for (let last = Infinity; norm(best) > tolerance && norm(best) < last / 2; ) {
    last = norm(best);
    const there = { ...state, point: best };
    const { vector, isAccurate } = yield* newtonStep(there, STIFF_DIRECTIONS, 'stiff', weights);
    if (vector !== undefined && isAccurate) {
      const next = yield* evaluate(state, coordinates.advance(best.x, 1, vector));
      discard(norm(next) < last ? best : next);
      if (norm(next) < last) best = next;
    }
    scope.free(vector);
  }
  scope.free(ones, weights);
  const isMet = norm(best) <= tolerance && best.value <= home.value + noise.worst(home.value);
  if (isMet && best !== home) {
    accept(state, best);
    clearDirection(state);
  } else discard(best);
  return norm(best);
}

/**
 * At a minimum, ‖g‖ is rounding error. Where that lies along one or two directions it varies widely
 * between neighbouring points, and the least of k tries falls as 1/k or 1/√k.
 */
export function* tryOtherRoundings<V>(state: State<V>): Task<void> {
  const { scope, coordinates, precision, budget, tolerance = 0, point: home } = state;
  const before = budget.functionEvaluations;
  let most = reported(state).gradientNorm;
  let least = yield* reduceGradient(state);
  for (let tries = 1; state.point === home; tries++) {
    const expected = ((budget.functionEvaluations - before) * least) / tolerance;
    const varies = tries < LEAST_TRIES || most / least > Math.sqrt(tries);
    if (!(varies && least > tolerance && expected <= MOST_WORK * before)) return;
    const nudge = randomStep(scope, home.u, tries);
    const x = coordinates.advance(home.x, NUDGE_ULPS * precision.epsilon, nudge);
    scope.free(nudge);
    const norm = yield* reduceGradient(state, yield* evaluate(state, x));
    [least, most] = [Math.min(least, norm), Math.max(most, norm)];
  }
}
