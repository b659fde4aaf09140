import { Batch } from '../core/batch.js';
import type { Task } from '../core/task.js';
import type { LinePoint } from './line-search/interpolation.js';
import type { Line } from './line-search/line-search.js';
import type { CheapLine, Evaluation } from './objective.js';
import {
  type Geometry,
  isFiniteSummary,
  measureGeometry,
  type Point,
  type Problem,
} from './problem.js';

/** A point on a ray. */
export interface Landing<V> {
  readonly point: Point<V>;
  readonly step: number;
  /** g·d */
  readonly slope: number;
}

/** The objective along x + αd. It shows the line search scalars, at one device read a probe. */
export class Ray<V> implements Line {
  origin: LinePoint;
  geometry: Geometry = { norm: NaN, xSize: NaN };
  private readonly cheapLine?: CheapLine<V>;
  private latest?: Landing<V>;
  private isMeasured = false;

  constructor(
    private readonly problem: Problem<V>,
    private readonly start: Point<V>,
    private readonly direction: V,
  ) {
    this.origin = { step: 0, value: start.value, slope: NaN };
    this.cheapLine = start.cache?.restrict(direction);
  }

  get isCheap(): boolean {
    return this.cheapLine !== undefined;
  }

  get resolution(): number {
    const { precision, unit } = this.problem;
    const size = this.geometry.xSize + precision.epsilon * unit;
    return (precision.epsilon * size) / 2 / this.geometry.norm;
  }

  get horizon(): number {
    return this.problem.precision.horizon / this.geometry.norm;
  }

  *probe(step: number): Task<LinePoint> {
    if (!this.cheapLine) {
      const { point, slope } = yield* this.evaluateAt(step);
      return { step, value: point.value, slope: isFiniteSummary(point) ? slope : NaN };
    }
    const batch = new Batch(this.problem.scope);
    this.problem.budget.spend(false);
    const { value, slope } = this.cheapLine.probe(step, batch);
    yield* this.read(batch);
    return { step, value: value(), slope: slope() };
  }

  /** Hands over the point at a step, or nothing if the objective is no longer finite there. */
  *land(step: number): Task<Landing<V> | undefined> {
    const landing = this.latest?.step === step ? this.latest : yield* this.evaluateAt(step);
    if (!isFiniteSummary(landing.point)) return undefined;
    this.latest = undefined;
    return landing;
  }

  dispose(): void {
    this.problem.free(this.latest?.point);
    this.cheapLine?.dispose();
  }

  private *evaluateAt(step: number): Task<Landing<V>> {
    const { problem, start, direction } = this;
    // Only the latest trial is kept: going back to an earlier one is rare, and memory is not.
    problem.free(this.latest?.point);
    this.latest = undefined;
    const batch = new Batch(problem.scope);
    const x = problem.scope.combine([1, start.x], [step, direction]);
    const evaluation = yield* this.launch(step, x, batch);
    const point = problem.measure(x, evaluation, batch, start);
    const slope = batch.dot(evaluation.gradient, direction);
    yield* this.read(batch);
    this.latest = { point: point(), step, slope: slope() };
    return this.latest;
  }

  private *launch(step: number, x: V, batch: Batch<V>): Task<Evaluation<V>> {
    if (!this.cheapLine) return yield* this.problem.launch(x, batch);
    this.problem.budget.spend(true);
    return this.cheapLine.evaluate(step, x, batch);
  }

  /** The first read also carries the measurements of the ray itself. */
  private *read(batch: Batch<V>): Task<void> {
    if (this.isMeasured) return yield* batch.read();
    const geometry = measureGeometry(this.direction, this.start.x, batch);
    const slope = batch.dot(this.start.gradient, this.direction);
    yield* batch.read();
    this.geometry = geometry();
    this.origin = { ...this.origin, slope: slope() };
    this.isMeasured = true;
  }
}
