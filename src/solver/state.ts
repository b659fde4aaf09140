import { Batch } from '../core/batch.js';
import type { Budget } from '../core/budget.js';
import { PRECISIONS, type Precision } from '../core/precision.js';
import type { Scope } from '../core/scope.js';
import type { Task } from '../core/task.js';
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
  readonly settings: Settings;
  readonly precision: Precision;
  /** The caller's bound on ‖g‖, if there is one. */
  readonly tolerance?: number;
  /** ‖x0‖ */
  readonly startNorm: number;
  point: Point<V>;
  /** None before a start or a restart. */
  direction?: Direction<V>;
  /** Steps of this run; the budget may count other runs too. */
  iterations: number;
  /** The largest ‖x‖ so far. */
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
  const inverseHessian = new InverseHessian(objective, scope, settings.memory);
  const evaluator = { objective, scope, budget, inverseHessian };
  budget.startRun();
  const point = yield* evaluate(evaluator, x0);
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
export function* rescale<V>(state: State<V>): Task<boolean> {
  const { point, scope } = state;
  const factor = state.objective.rescale?.(point) ?? 1;
  if (factor === 1) return false;
  state.inverseHessian.reset();
  const batch = new Batch(scope);
  const gradient = scope.combine([factor, point.gradient]);
  const scaled = measurePoint(
    state,
    point.x,
    { value: () => point.value * factor, gradient },
    batch,
  );
  yield* batch.read();
  relocate(state, scaled());
  return true;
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
