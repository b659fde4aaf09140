// A stalled iteration is at a minimum, in a narrow valley, or at a kink. Newton steps tell which.

import { Batch } from '../../core/batch.js';
import { PAUSE, type Task } from '../../core/task.js';
import { blindStepLength, restart } from '../direction.js';
import { lineSearch, type Search } from '../line-search/line-search.js';
import type { SearchFailure } from '../line-search/wolfe.js';
import { measureGeometry } from '../point.js';
import { accept, clearDirection, type State, typicalSize } from '../state.js';
import { type Depth, newtonStep } from './newton-step.js';
import type { StallWatch } from './stall-watch.js';

/** g lies in the small variables if x's size along it is below this share of ‖x‖. */
const SMALL_VARIABLES = 0.01;
/** A step of this many negligible ones is a real move, and not the rounding of the last. */
const REAL_MOVE = 4;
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

  // Rounding never ends the approach to a singular minimum of 0 at 0, where Newton steps fail.
  const isAtZero = isNearZero(state, before.xNorm) && state.noise.hasVanished(before.value);
  if (isAtZero && !isAccurate && state.tolerance === undefined && isNearlyStationary) {
    return 'minimum';
  }

  const isLocated =
    isAccurate && isNearlyStationary && Math.max(1, step?.length ?? 0) <= line.negligibleStep;
  const isStuck = watch.isStuck || (!step && (isAccurate || !isNearlyStationary));
  if (!isLocated && !isStuck) {
    watch.isStalled = !step;
    return undefined;
  }
  if (!isNearlyStationary) return failure ?? 'no-step';
  const outcome = yield* secondOrderCheck(state, watch);
  watch.isStalled = outcome === undefined;
  return outcome;
}

/** None where a descent was found. */
type Finding = 'minimum' | 'unbounded' | undefined;

/** Searches the directions of low curvature, whose gradient the rounding of x can hide. */
function* secondOrderCheck<V>(state: State<V>, watch: StallWatch): Task<Finding> {
  const finding = yield* searchNewtonStep(state, watch, 'deep');
  if (finding !== 'minimum') return finding;
  const { x, xNorm, gradient } = state.point;
  const batch = new Batch(state.scope);
  const geometry = measureGeometry(gradient, x, batch);
  yield* batch.read();
  const liesInSmallVariables = geometry().xSize < SMALL_VARIABLES * xNorm;
  return liesInSmallVariables ? yield* searchNewtonStep(state, watch, 'relative') : finding;
}

function* searchNewtonStep<V>(state: State<V>, watch: StallWatch, depth: Depth): Task<Finding> {
  const { scope, point: before } = state;
  const { vector, negativeCurvature } = yield* newtonStep(state, watch.newtonSteps, depth);
  let hasMoved = false;
  try {
    for (const direction of [vector, negativeCurvature]) {
      if (direction === undefined) continue;
      const firstStep = direction === vector ? 1 : blindStepLength(before.xNorm);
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
  return hasMoved && isLower ? undefined : 'minimum';
}

function* move<V>(state: State<V>, watch: StallWatch, d: V, firstStep: number): Task<Search<V>> {
  const search = yield* lineSearch(state, d, firstStep);
  if (search.step) {
    accept(state, search.step.point);
    watch.noteStep(search.step.point, search.step.isTiny);
  }
  return search;
}

function isNearZero<V>(state: State<V>, xNorm: number): boolean {
  const tolerance = state.precision.xTolerance * state.largestNorm;
  return xNorm <= Math.min(NEAR_ZERO * tolerance, typicalSize(state) / NEAR_ZERO);
}
