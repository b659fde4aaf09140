import { Batch, type Later } from '../core/batch.js';
import type { Budget } from '../core/budget.js';
import type { Scope } from '../core/scope.js';
import { awaiting, type Task } from '../core/task.js';
import type { InverseHessian, PreconditionedGradient } from './lbfgs.js';
import type { Cache, Evaluation, Objective, PointSummary } from './objective.js';

/** An evaluated point, which owns its vectors. */
export interface Point<V> extends PointSummary {
  readonly x: V;
  readonly gradient: V;
  /** ‖g‖ in the caller's variables, where the objective works in others. */
  readonly callersNorm: number;
  readonly preconditioned: PreconditionedGradient<V>;
  readonly cache?: Cache<V>;
}

/** What it takes to evaluate a point. */
export interface Evaluator<V> {
  readonly objective: Objective<V>;
  readonly scope: Scope<V>;
  readonly budget: Budget;
  readonly inverseHessian: InverseHessian<V>;
}

export function* evaluate<V>(evaluator: Evaluator<V>, x: V): Task<Point<V>> {
  const batch = new Batch(evaluator.scope);
  const point = measurePoint(evaluator, x, yield* launch(evaluator, x, batch), batch);
  yield* batch.read();
  return point();
}

/** Counts an evaluation and starts it on the device. */
export function* launch<V>(evaluator: Evaluator<V>, x: V, batch: Batch<V>): Task<Evaluation<V>> {
  const { objective, budget } = evaluator;
  budget.spend(true);
  if (objective.prepare) yield* awaiting(async () => objective.prepare?.(x));
  return objective.evaluate(x, batch);
}

/** The point, one step on from `from`, to be called for once the batch has been read. */
export function measurePoint<V>(
  { inverseHessian }: Evaluator<V>,
  x: V,
  { value, gradient, squaredNorm, cache }: Evaluation<V>,
  batch: Batch<V>,
  from?: Point<V>,
): () => Point<V> {
  const gg = batch.dot(gradient, gradient);
  const xx = batch.dot(x, x);
  const preconditioned = inverseHessian.measure(gradient, from, batch);
  return () => ({
    x,
    gradient,
    preconditioned: preconditioned(),
    cache,
    value: value(),
    gradientNorm: Math.sqrt(gg()),
    callersNorm: Math.sqrt((squaredNorm ?? gg)()),
    xNorm: Math.sqrt(xx()),
  });
}

/** y = ±(g(x + step·direction) − g(x)), with the sign of the step, and the value there. */
export function* gradientChange<V>(
  evaluator: Evaluator<V>,
  from: Point<V>,
  direction: V,
  step: number,
  batch: Batch<V>,
): Task<{ y: V; value: Later }> {
  const { scope } = evaluator;
  const x = scope.combine([1, from.x], [step, direction]);
  const { value, gradient, cache } = yield* launch(evaluator, x, batch);
  cache?.dispose();
  // An objective with a cache may have asked for sums over parts of x, which the batch cannot see.
  if (cache) batch.temporary(x);
  else batch.discard(x);
  const sign = Math.sign(step);
  const y = scope.combine([sign, batch.temporary(gradient)], [-sign, from.gradient]);
  return { y, value };
}

/** Frees a point's vectors, but for any x that `successor` shares. */
export function freePoint<V>(scope: Scope<V>, point?: Point<V>, successor?: Point<V>): void {
  if (!point) return;
  const { x, gradient, preconditioned, cache } = point;
  scope.free(x === successor?.x ? undefined : x, gradient);
  scope.free(preconditioned.z, preconditioned.change?.u);
  cache?.dispose();
}

export function isFiniteSummary({ value, gradientNorm, xNorm }: PointSummary): boolean {
  return Number.isFinite(value) && Number.isFinite(gradientNorm) && Number.isFinite(xNorm);
}

/** A direction's length, and the size of x in the coordinates that it moves. */
export interface Geometry {
  readonly norm: number;
  /** Σ|dᵢxᵢ| / ‖d‖. Unlike ‖x‖, it is small for a step in a small coordinate beside a large one. */
  readonly xSize: number;
}

export function measureGeometry<V>(direction: V, x: V, batch: Batch<V>): () => Geometry {
  const dd = batch.dot(direction, direction);
  const overlap = batch.absoluteDot(direction, x);
  return () => ({ norm: Math.sqrt(dd()), xSize: overlap() / Math.sqrt(dd()) });
}
