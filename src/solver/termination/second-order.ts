// A stalled iteration is at a minimum, in a narrow valley, or at a kink. Newton steps tell which.

import { PAUSE, type Task } from '../../core/task.js';
import { blindStepLength, restart } from '../direction.js';
import { lineSearch, type Search } from '../line-search/line-search.js';
import type { SearchFailure } from '../line-search/wolfe.js';
import type { PointSummary } from '../objective.js';
import { adoptSizes, measureSizes, scaleFactors } from '../scaling.js';
import { accept, clearDirection, type State, typicalSize } from '../state.js';
import { newtonStep } from './newton-step.js';
import type { StallWatch } from './stall-watch.js';

/** Sizes within this factor of the typical one differ by the noise of their measurement. */
const UNWEIGHTED = 4;
/** A step of this many negligible ones is a real move, and not the rounding of the last. */
const REAL_MOVE = 4;
/** A run's last steps mix its soft directions with others, and overstate their curvature by less than this. */
const MUCH_SOFTER = 8;
/** x is at zero within this many times its tolerance, and this many times below its typical size. */
const NEAR_ZERO = 10;

/** Takes a Newton step from a stall, and says why the run ends, if it does. */
export function* newtonRestart<V>(
  state: State<V>,
  watch: StallWatch,
): Task<'minimum' | SearchFailure | undefined> {
  const before = state.point;
  watch.isStalled = false;
  clearDirection(state);
  const curvature = state.tolerance === undefined ? watch.takeSettledCurvature(before) : undefined;
  if (curvature !== undefined) return yield* verdict(state, watch, { curvature });
  const { vector, isAccurate, isNearlyStationary } = yield* newtonStep(
    state,
    watch.newtonSteps,
    'quick',
  );
  const direction = vector === undefined ? restart(state) : { vector, firstStep: 1 };
  const { line, step, failure } = yield* move(state, watch, direction.vector, direction.firstStep);
  state.scope.free(vector);
  clearDirection(state);
  watch.noteRestart(before, state.point, isAccurate);
  if (failure === 'unbounded') return failure;
  if (step) yield PAUSE;
  if (state.point.gradientNorm === 0) return 'minimum';

  // Rounding never ends the approach to a singular minimum of 0 at 0, where Newton steps fail.
  if (
    isAtZero(state, before) &&
    !isAccurate &&
    state.tolerance === undefined &&
    isNearlyStationary
  ) {
    return 'minimum';
  }

  const isLocated =
    isAccurate && isNearlyStationary && Math.max(1, step?.length ?? 0) <= line.negligibleStep;
  const isStuck = watch.isStuck || (!step && (isAccurate || !isNearlyStationary));
  if (!isLocated && !isStuck) {
    watch.isStalled = !step;
    return undefined;
  }
  return yield* verdict(state, watch, isNearlyStationary ? {} : { failure: failure ?? 'no-step' });
}

/** Why a verdict is due, if not because a Newton step has located the minimum. */
interface Grounds {
  readonly failure?: SearchFailure;
  /** The least curvature along the last steps, by which the minimum is close. */
  readonly curvature?: number;
}

/** No run ends, well or badly, before its variables have been tried in units of their own. */
function* verdict<V>(
  state: State<V>,
  watch: StallWatch,
  { failure, curvature }: Grounds,
): Task<'minimum' | SearchFailure | undefined> {
  const { scope, noise, point } = state;
  const sizes = state.objective.isWellScaled ? undefined : yield* measureSizes(state);
  const hasPaidOff = point.value < watch.valueWhenRescaled - 2 * noise.at(point.value);
  if (sizes && !sizes.areAlike && hasPaidOff && !isAtZero(state, point)) {
    yield* adoptSizes(state, sizes);
    watch.restart(state.point, point.value);
    return undefined;
  }
  const isEven = !sizes || (sizes.areAlike && 4 ** sizes.spread < UNWEIGHTED);
  const weights = isEven ? undefined : scaleFactors(state, { ...sizes, tolerated: UNWEIGHTED });
  scope.free(sizes?.vector);
  const outcome = failure ?? (yield* secondOrderCheck(state, watch, weights, curvature));
  scope.free(weights);
  watch.isStalled = outcome === undefined;
  return outcome;
}

/** Searches the directions of low curvature, whose gradient the rounding of x can hide. */
function* secondOrderCheck<V>(
  state: State<V>,
  watch: StallWatch,
  weights?: V,
  curvature?: number,
): Task<'minimum' | 'unbounded' | undefined> {
  const { scope, point: before } = state;
  const solve = yield* newtonStep(state, watch.newtonSteps, 'deep', weights);
  const { vector, negativeCurvature } = solve;
  let hasMoved = false;
  try {
    for (const direction of [vector, negativeCurvature]) {
      if (direction === undefined) continue;
      const firstStep = direction === vector ? 1 : blindStepLength(before);
      let search = yield* move(state, watch, direction, firstStep);
      // Where the curvature is lost in rounding, the solve finds a valley but not its downhill end.
      if (search.line.origin.slope > 0) {
        const reverse = scope.combine([-1, direction]);
        search = yield* move(state, watch, reverse, firstStep);
        scope.free(reverse);
      }
      scope.free(direction);
      if (search.failure === 'unbounded') return search.failure;
      if (search.step) yield PAUSE;
      hasMoved ||= (search.step?.length ?? 0) > REAL_MOVE * search.line.negligibleStep;
    }
  } finally {
    scope.free(negativeCurvature);
  }
  const isLower = state.point.value < before.value - 2 * state.noise.at(before.value);
  if (hasMoved && isLower) return undefined;
  if (curvature === undefined) return 'minimum';
  // The curvature of the last steps is believed unless the solve has met much less, and failed there.
  const isBelieved = solve.isAccurate || solve.leastCurvature >= curvature / MUCH_SOFTER;
  const hasGained = hasMoved && state.point.gradientNorm < before.gradientNorm / 2;
  return isBelieved && solve.isNearlyStationary && !hasGained ? 'minimum' : undefined;
}

function* move<V>(state: State<V>, watch: StallWatch, d: V, firstStep: number): Task<Search<V>> {
  const direction = state.coordinates.confine(state.scope.combine([1, d]), state.point);
  const search = yield* lineSearch(state, direction, firstStep);
  state.scope.free(direction);
  if (search.step) accept(state, search.step.point);
  watch.noteStep(search);
  return search;
}

function isAtZero<V>(state: State<V>, { xNorm, value }: PointSummary): boolean {
  const tolerance = state.precision.xTolerance * state.largestNorm;
  return (
    xNorm <= Math.min(NEAR_ZERO * tolerance, typicalSize(state) / NEAR_ZERO) &&
    state.noise.hasVanished(value)
  );
}
