import { Batch } from '../core/batch.js';
import type { Budget } from '../core/budget.js';
import { PRECISIONS, type Precision } from '../core/precision.js';
import type { Scope } from '../core/scope.js';
import type { Task } from '../core/task.js';
import { Coordinates } from './coordinates.js';
import { InverseHessian } from './lbfgs.js';
import { ValueNoise } from './line-search/value-noise.js';
import type { Objective } from './objective.js';
import type { Settings } from './options.js';
import { type Evaluator, evaluate, freePoint, measurePoint, type Point } from './point.js';

export interface Direction<V> {
  /** d times `scale`: about unit length, so that steps stay in range whatever the scale of f. */
  readonly vector: V;
  readonly scale: number;
  /** d·H⁻¹d */
  readonly dd: number;
  /** The first trial step along `vector`. */
  readonly firstStep: number;
}

/** All that the solver knows. Its vectors belong to `scope`. */
export interface State<V> extends Evaluator<V> {
  settings: Settings;
  readonly precision: Precision;
  /** The caller's bound on ‖g‖, if there is one. */
  readonly tolerance?: number;
  /** ‖u‖ at the start, in the present scales. */
  startNorm: number;
  point: Point<V>;
  /** None before a start or a restart. */
  direction?: Direction<V>;
  /** Steps of this run; the budget may count other runs too. */
  iterations: number;
  /** The step before which the scales are next measured. */
  nextScaleReview: number;
  /** The largest ‖u‖ so far. */
  largestNorm: number;
  /** ‖g‖ where the objective last changed: a guide to the size of the terms that make up g. */
  firstGradientNorm: number;
  noise: ValueNoise;
}

export function* initialState<V>(
  scope: Scope<V>,
  objective: Objective<V>,
  x0: V,
  settings: Settings,
  budget: Budget,
): Task<State<V>> {
  const coordinates = new Coordinates(scope, objective.separable);
  const inverseHessian = new InverseHessian(objective, scope, coordinates, settings.memory);
  const evaluator = { objective, scope, budget, coordinates, inverseHessian };
  budget.startRun();
  const point = yield* evaluate(evaluator, coordinates.project(x0));
  const precision = { ...PRECISIONS[scope.space.precision], ...settings.answer };
  const { gradientTolerance: absolute, relativeGradientTolerance: relative } = settings;
  const { gradientNorm } = reported({ objective, point });
  return {
    ...evaluator,
    settings,
    precision,
    tolerance:
      (absolute ?? relative) === undefined
        ? undefined
        : Math.max(absolute ?? 0, (relative ?? 0) * gradientNorm),
    startNorm: point.xNorm,
    point,
    iterations: 0,
    nextScaleReview: 0,
    largestNorm: point.xNorm,
    firstGradientNorm: point.gradientNorm,
    noise: new ValueNoise(precision, !objective.hasSuppliedGradient, point.value),
  };
}

/** The point's figures in the caller's units. */
export function reported<V>({ objective, point }: Pick<State<V>, 'objective' | 'point'>): {
  value: number;
  gradientNorm: number;
} {
  const { valueScale = 1 } = objective;
  return { value: point.value / valueScale, gradientNorm: point.callersNorm / valueScale };
}

/** The typical size of x, against which a coordinate counts as zero: 1, or less if x has always been small. */
export function typicalSize<V>({ largestNorm }: State<V>): number {
  return Math.min(1, largestNorm);
}

/** Takes a step to a point. */
export function accept<V>(state: State<V>, point: Point<V>): void {
  replacePoint(state, point);
  state.noise.record(point.value);
  state.iterations++;
  const progress = state.budget.countStep(reported(state));
  state.settings.onIteration?.(progress);
}

/** Moves to a point of another objective, for which the direction and past values mean nothing. */
export function relocate<V>(state: State<V>, point: Point<V>): void {
  replacePoint(state, point);
  clearDirection(state);
  state.noise = new ValueNoise(state.precision, !state.objective.hasSuppliedGradient, point.value);
}

export function clearDirection<V>(state: State<V>): void {
  state.scope.free(state.direction?.vector);
  state.direction = undefined;
}

/** Changes the scale of f if ‖g‖² nears the end of its range, and tells whether it did. */
export function* rescaleValues<V>(state: State<V>): Task<boolean> {
  const factor = state.objective.rescale?.(state.point) ?? 1;
  if (factor === 1) return false;
  relocate(state, yield* remeasure(state, factor, state.coordinates.scales));
  return true;
}

/** Multiplies the scale of each variable by a factor. It takes over the factors. */
export function* rescaleVariables<V>(state: State<V>, factors: V): Task<void> {
  const { coordinates, scope } = state;
  const scales = coordinates.timesScales(factors);
  if (scales !== factors) scope.free(factors);
  const point = yield* remeasure(state, 1, scales);
  const stretch = point.xNorm / state.point.xNorm || 1;
  state.largestNorm *= stretch;
  state.startNorm *= stretch;
  state.firstGradientNorm *= point.gradientNorm / state.point.gradientNorm;
  replacePoint(state, point);
  clearDirection(state);
}

/** Takes the present point through a preconditioner that has changed. */
export function* reprecondition<V>(state: State<V>): Task<void> {
  replacePoint(state, yield* remeasure(state, 1, state.coordinates.scales));
  clearDirection(state);
}

/** The present point, with f times a factor and in other scales. It needs no evaluation. */
function* remeasure<V>(state: State<V>, factor: number, scales: V | undefined): Task<Point<V>> {
  const { point, scope, coordinates } = state;
  state.inverseHessian.reset();
  const batch = new Batch(scope);
  const unscaled = coordinates.overScales(point.smoothGradient);
  const gradient = scope.combine([factor, unscaled]);
  if (coordinates.scales)
    scope.free(unscaled, scales === coordinates.scales ? undefined : coordinates.scales);
  coordinates.scales = scales;
  const measured = yield* measurePoint(
    state,
    point.x,
    { value: () => 0, gradient, cache: point.cache },
    batch,
  );
  yield* batch.read();
  return {
    ...measured.point(),
    value: factor * point.value,
    callersNorm: factor * point.callersNorm,
  };
}

/** Evaluates x again if its cache has gathered rounding error, on which no termination may rest. */
export function* refresh<V>(state: State<V>): Task<void> {
  if (state.point.cache?.age) replacePoint(state, yield* evaluate(state, state.point.x));
}

function replacePoint<V>(state: State<V>, point: Point<V>): void {
  freePoint(state.scope, state.point, point);
  state.point = point;
  state.largestNorm = Math.max(state.largestNorm, point.xNorm);
}
