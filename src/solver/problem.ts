import { Batch, type Later } from '../core/batch.js';
import type { Budget } from '../core/budget.js';
import { PRECISIONS, type Precision } from '../core/precision.js';
import type { Scope } from '../core/scope.js';
import { awaiting, type Task } from '../core/task.js';
import type { Metric, View } from './metric.js';
import type { Cache, Evaluation, Objective, PointSummary } from './objective.js';

/** An evaluated point, which owns its vectors. */
export interface Point<V> extends PointSummary {
  readonly x: V;
  readonly gradient: V;
  /** ‖g‖ in the caller's variables. */
  readonly callersNorm: number;
  readonly view: View<V>;
  readonly cache?: Cache<V>;
}

/** An objective with what a run needs around it: its vectors, its budget and its sense of scale. */
export class Problem<V> {
  readonly precision: Precision;
  private largestNorm = 0;

  constructor(
    readonly objective: Objective<V>,
    readonly scope: Scope<V>,
    readonly budget: Budget,
    readonly metric: Metric<V>,
  ) {
    this.precision = PRECISIONS[scope.space.precision];
  }

  /** The size against which a coordinate counts as zero: 1, or less if x has always been small. */
  get unit(): number {
    return Math.min(1, this.largestNorm);
  }

  /** Whether x has shrunk to next to nothing, both beside what it has been and beside its unit. */
  hasVanished({ xNorm }: PointSummary): boolean {
    return xNorm <= Math.min(10 * this.precision.xTolerance * this.largestNorm, this.unit / 10);
  }

  noteAccepted({ xNorm }: PointSummary): void {
    this.largestNorm = Math.max(this.largestNorm, xNorm);
  }

  *evaluate(x: V): Task<Point<V>> {
    const batch = new Batch(this.scope);
    const point = this.measure(x, yield* this.launch(x, batch), batch);
    yield* batch.read();
    return point();
  }

  *launch(x: V, batch: Batch<V>): Task<Evaluation<V>> {
    const { objective } = this;
    this.budget.spend(true);
    if (objective.prepare) yield* awaiting(async () => objective.prepare?.(x));
    return objective.evaluate(x, batch);
  }

  /** The point, one step on from `from`, to be called for once the batch has been read. */
  measure(
    x: V,
    { value, gradient, squaredNorm, cache }: Evaluation<V>,
    batch: Batch<V>,
    from?: Point<V>,
  ): () => Point<V> {
    const gg = batch.dot(gradient, gradient);
    const xx = batch.dot(x, x);
    const view = this.metric.measure(gradient, from, batch);
    return () => ({
      x,
      gradient,
      view: view(),
      cache,
      value: value(),
      gradientNorm: Math.sqrt(gg()),
      callersNorm: Math.sqrt((squaredNorm ?? gg)()),
      xNorm: Math.sqrt(xx()),
    });
  }

  /** g(x + step·direction) − g(x), times the sign of the step, and the value there. */
  *gradientChange(
    from: Point<V>,
    direction: V,
    step: number,
    batch: Batch<V>,
  ): Task<{ y: V; value: Later }> {
    const x = this.scope.combine([1, from.x], [step, direction]);
    const { value, gradient, cache } = yield* this.launch(x, batch);
    cache?.dispose();
    // An objective with a cache may have asked for sums over parts of x, which the batch cannot see.
    if (cache) batch.temporary(x);
    else batch.discard(x);
    const sign = Math.sign(step);
    const y = this.scope.combine([sign, batch.temporary(gradient)], [-sign, from.gradient]);
    return { y, value };
  }

  free(point: Point<V> | undefined): void {
    this.scope.free(point?.x, point?.gradient);
    this.metric.free(point?.view);
    point?.cache?.dispose();
  }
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
