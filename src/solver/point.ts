import { Batch, type Later } from '../core/batch.js';
import type { Budget } from '../core/budget.js';
import type { Scope } from '../core/scope.js';
import { awaiting, type Task } from '../core/task.js';
import type { Coordinates, ProjectedStep } from './coordinates.js';
import type { InverseHessian, PreconditionedGradient } from './lbfgs.js';
import type { Cache, Evaluation, Objective, PointSummary } from './objective.js';

/** An evaluated point, which owns its vectors. All but x, and its norms, are in the scaled variables u. */
export interface Point<V> extends PointSummary {
  readonly x: V;
  readonly u: V;
  readonly gradient: V;
  /** That of the objective without the separable term. */
  readonly smoothGradient: V;
  /** ‖g‖ in the caller's variables. */
  readonly callersNorm: number;
  readonly preconditioned: PreconditionedGradient<V>;
  readonly cache?: Cache<V>;
}

/** What it takes to evaluate a point. */
export interface Evaluator<V> {
  readonly objective: Objective<V>;
  readonly scope: Scope<V>;
  readonly budget: Budget;
  readonly coordinates: Coordinates<V>;
  readonly inverseHessian: InverseHessian<V>;
}

export function* evaluate<V>(evaluator: Evaluator<V>, x: V): Task<Point<V>> {
  const batch = new Batch(evaluator.scope);
  const { point } = yield* measurePoint(evaluator, x, yield* launch(evaluator, x, batch), batch);
  yield* batch.read();
  return point();
}

/** Counts an evaluation and starts it on the device. */
export function* launch<V>(evaluator: Evaluator<V>, x: V, batch: Batch<V>): Task<Evaluation<V>> {
  evaluator.budget.spend(true);
  return yield* startEvaluation(evaluator.objective, x, batch);
}

export function* startEvaluation<V>(
  objective: Objective<V>,
  x: V,
  batch: Batch<V>,
): Task<Evaluation<V>> {
  if (objective.prepare) yield* awaiting(async () => objective.prepare?.(x));
  return objective.evaluate(x, batch);
}

export interface PendingPoint<V> {
  /** To be called for once the batch has been read. */
  point(): Point<V>;
  readonly gradient: V;
  /** Its vectors last until then. */
  readonly projected?: ProjectedStep<V>;
}

/** Takes over an evaluation at x, which may be a step from another point. */
export function* measurePoint<V>(
  { inverseHessian, coordinates, objective }: Evaluator<V>,
  x: V,
  evaluation: Evaluation<V>,
  batch: Batch<V>,
  step?: { readonly from: Point<V>; readonly length: number; readonly direction: V },
): Task<PendingPoint<V>> {
  const { u, gradient, smoothGradient, squaredNorm, penalty } = coordinates.view(
    x,
    evaluation.gradient,
    objective.valueScale ?? 1,
    batch,
  );
  const [gg, uu] = [batch.dot(gradient, gradient), batch.dot(u, u)];
  const projected =
    step &&
    coordinates.projectedStep(step.from, step.length, step.direction, smoothGradient, batch);
  const preconditioned = yield* inverseHessian.measure(gradient, step?.from, batch, projected);
  const point = (): Point<V> => ({
    x,
    u,
    gradient,
    smoothGradient,
    preconditioned: preconditioned(),
    cache: evaluation.cache,
    value: evaluation.value() + penalty(),
    gradientNorm: Math.sqrt(gg()),
    callersNorm: Math.sqrt((evaluation.squaredNorm ?? squaredNorm)()),
    xNorm: Math.sqrt(uu()),
  });
  return { point, gradient, projected };
}

/** y = ±(g(x + step·direction) − g(x)), with the sign of the step, and the value there. */
export function* gradientChange<V>(
  evaluator: Evaluator<V>,
  from: Point<V>,
  direction: V,
  step: number,
  batch: Batch<V>,
): Task<{ y: V; value: Later }> {
  const { coordinates } = evaluator;
  const x = coordinates.advance(from.x, step, direction);
  const { value, gradient, cache } = yield* launch(evaluator, x, batch);
  cache?.dispose();
  // An objective may have asked for sums over parts of x, which the batch cannot see.
  const y = coordinates.gradientChange(
    from,
    batch.temporary(x),
    batch.temporary(gradient),
    Math.sign(step),
  );
  return { y, value };
}

/** Frees a point's vectors, but for any x that `successor` shares. */
export function freePoint<V>(scope: Scope<V>, point?: Point<V>, successor?: Point<V>): void {
  if (!point) return;
  const { x, u, gradient, smoothGradient, preconditioned, cache } = point;
  const { z, change } = preconditioned;
  scope.free(
    ...[x, u, gradient, smoothGradient, z, change?.u, change?.s].filter(
      (vector) => vector !== successor?.x,
    ),
  );
  if (cache !== successor?.cache) cache?.dispose();
}

export function isFiniteSummary({ value, gradientNorm, xNorm }: PointSummary): boolean {
  return Number.isFinite(value) && Number.isFinite(gradientNorm) && Number.isFinite(xNorm);
}

/** A direction's length, and the size of x in the coordinates that it moves. */
export interface Geometry {
  readonly norm: number;
  /** Σ|dᵢuᵢ| / ‖d‖. Unlike ‖u‖, it is small for a step in a small coordinate beside a large one. */
  readonly xSize: number;
}

export function measureGeometry<V>(direction: V, { u }: Point<V>, batch: Batch<V>): () => Geometry {
  const dd = batch.dot(direction, direction);
  const overlap = batch.absoluteDot(direction, u);
  return () => ({ norm: Math.sqrt(dd()), xSize: overlap() / Math.sqrt(dd()) });
}
