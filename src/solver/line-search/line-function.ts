import { Batch } from '../../core/batch.js';
import { awaiting, type Task } from '../../core/task.js';
import type { Cache, CheapLine, Evaluation } from '../objective.js';
import {
  freePoint,
  type Geometry,
  isFiniteSummary,
  measureGeometry,
  measurePoint,
  type Point,
  startEvaluation,
} from '../point.js';
import { type State, typicalSize } from '../state.js';
import type { LinePoint } from './interpolation.js';
import type { Line } from './wolfe.js';

/** Below this share of the typical size, the accuracy asked of x is absolute and not relative. */
const NEAR_ZERO = 0.01;

/** A step along d, and the point that it leads to. */
export interface Step<V> {
  readonly point: Point<V>;
  readonly length: number;
  /** g·d, over the variables that have not stopped at a breakpoint. */
  readonly slope: number;
  /** Where some have: the change in f that the first gradient promises for the projected step. */
  readonly promised?: number;
}

/** φ(α) = f(x + αd). It shows the line search only scalars, at one device read a probe. */
export class LineFunction<V> implements Line {
  origin: LinePoint;
  geometry: Geometry = { norm: NaN, xSize: NaN };
  /** With the gradient. */
  evaluations = 0;
  private readonly start: Point<V>;
  private readonly cheapLine?: CheapLine<V>;
  private readonly callersDirection?: V;
  private readonly secantStep?: Cache<V>['secantStep'];
  private latest?: Step<V>;
  /** The step of the latest trial, if it was made by the objective's `slopeAt`. */
  private sloped?: number;
  private isMeasured = false;

  constructor(
    private readonly state: State<V>,
    private readonly direction: V,
  ) {
    const start = state.point;
    this.start = start;
    this.origin = { step: 0, value: start.value, slope: NaN };
    // Cached products hold along a straight line only.
    if (!start.cache || state.coordinates.hasBreakpoints) return;
    if (!state.coordinates.scales) this.secantStep = start.cache.secantStep;
    // With pairs the first trial is mostly accepted, and probing it first would double the waits.
    if (!start.cache.restrict || (state.scope.space.launchesKernels && state.settings.memory > 0))
      return;
    this.callersDirection = state.coordinates.timesScales(direction);
    this.cheapLine = start.cache.restrict(this.callersDirection);
  }

  get isCheap(): boolean {
    return this.cheapLine !== undefined;
  }

  get resolution(): number {
    const { precision } = this.state;
    const size = this.geometry.xSize + precision.epsilon * typicalSize(this.state);
    return (precision.epsilon * size) / 2 / this.geometry.norm;
  }

  /** The step that no longer matters: to the default accuracy in x, or else to rounding. */
  get negligibleStep(): number {
    const { state, geometry } = this;
    if (state.tolerance !== undefined) return this.resolution;
    const size = geometry.xSize + NEAR_ZERO * typicalSize(state);
    return (state.precision.xTolerance * size) / geometry.norm;
  }

  get horizon(): number {
    return this.state.precision.horizon / this.geometry.norm;
  }

  *probe(step: number): Task<LinePoint> {
    if (!this.cheapLine) {
      if (this.state.objective.slopeAt) return yield* this.probeSlope(step);
      const trial = (yield* this.trySecantStep(step)) ?? (yield* this.evaluateAt(step));
      const { point, length, slope, promised } = trial;
      return {
        step: length,
        value: point.value,
        slope: isFiniteSummary(point) ? slope : NaN,
        promised,
      };
    }
    const batch = new Batch(this.state.scope);
    this.state.budget.spend(false);
    yield* this.prepare(step);
    const { value, slope } = this.cheapLine.probe(step, batch);
    yield* this.read(batch);
    return { step, value: value(), slope: slope() };
  }

  /** Hands over the point at a step, or nothing if the objective is no longer finite there. */
  *take(step: number): Task<Step<V> | undefined> {
    const taken = this.latest?.length === step ? this.latest : yield* this.evaluateAt(step);
    if (!isFiniteSummary(taken.point)) return undefined;
    this.latest = undefined;
    return taken;
  }

  dispose(): void {
    freePoint(this.state.scope, this.latest?.point);
    this.cheapLine?.dispose();
    if (this.callersDirection !== this.direction) this.state.scope.free(this.callersDirection);
  }

  /** In place of the first trial, where the objective offers that and the step is of use. */
  private *trySecantStep(trial: number): Task<Step<V> | undefined> {
    const { state, secantStep, direction } = this;
    if (!secantStep || this.evaluations > 0) return undefined;
    const batch = this.beginTrial();
    state.budget.spend(true);
    const { x, step, evaluation } = secantStep(direction, trial, batch);
    const found = yield* this.measure(x, evaluation, batch);
    const length = step();
    const isOfUse = length > this.resolution && length < this.horizon;
    this.latest = { ...found, length };
    return isOfUse && isFiniteSummary(found.point) ? this.latest : undefined;
  }

  /** A trial with no gradient, on the same path as one with. */
  private *probeSlope(step: number): Task<LinePoint> {
    const { start, direction } = this;
    const { coordinates, objective, budget, scope } = this.state;
    const batch = this.beginTrial();
    budget.spend(true);
    const x = batch.temporary(coordinates.advance(start.x, step, direction));
    const projected = coordinates.projectedStep(start, step, direction, start.gradient, batch);
    const tangent = projected?.tangent ?? direction;
    const inX = coordinates.timesScales(tangent);
    const smooth = yield* awaiting(async () => objective.slopeAt?.(x, inX));
    const penalty = coordinates.penaltyAlong(x, tangent, batch);
    const promised = projected && batch.dot(start.gradient, projected.s);
    yield* this.read(batch);
    scope.free(projected?.s, projected?.y, projected?.tangent, inX === direction ? undefined : inX);
    this.sloped = step;
    const value = (smooth?.value ?? NaN) + penalty.value();
    return {
      step,
      value,
      slope: Number.isFinite(value) ? (smooth?.slope ?? NaN) + penalty.slope() : NaN,
      promised: projected?.stopped() ? promised?.() : undefined,
    };
  }

  private *evaluateAt(length: number): Task<Step<V>> {
    // A trial that lacked only its gradient has been counted.
    const batch = length === this.sloped ? new Batch(this.state.scope) : this.beginTrial();
    const x = this.state.coordinates.advance(this.start.x, length, this.direction);
    const evaluation = yield* this.launch(length, x, batch);
    this.latest = { ...(yield* this.measure(x, evaluation, batch, length)), length };
    return this.latest;
  }

  private beginTrial(): Batch<V> {
    // Only the latest trial is kept: going back to an earlier one is rare, and memory is not.
    freePoint(this.state.scope, this.latest?.point);
    this.latest = undefined;
    this.evaluations++;
    return new Batch(this.state.scope);
  }

  /** Only a projected step needs its length. */
  private *measure(
    x: V,
    evaluation: Evaluation<V>,
    batch: Batch<V>,
    length = NaN,
  ): Task<Omit<Step<V>, 'length'>> {
    const { state, start, direction } = this;
    const { point, gradient, projected } = yield* measurePoint(state, x, evaluation, batch, {
      from: start,
      length,
      direction,
    });
    const slope = batch.dot(gradient, projected ? batch.temporary(projected.tangent) : direction);
    const promised = projected && batch.dot(start.gradient, projected.s);
    yield* this.read(batch);
    return {
      point: point(),
      slope: slope(),
      promised: projected?.stopped() ? promised?.() : undefined,
    };
  }

  private *launch(step: number, x: V, batch: Batch<V>): Task<Evaluation<V>> {
    const { state, cheapLine } = this;
    if (step !== this.sloped) state.budget.spend(true);
    if (!cheapLine) return yield* startEvaluation(state.objective, x, batch);
    yield* this.prepare(step, x);
    return cheapLine.evaluate(step, x, batch);
  }

  private *prepare(step: number, x?: V): Task<void> {
    const { cheapLine } = this;
    if (cheapLine?.prepare) yield* awaiting(async () => cheapLine.prepare?.(step, x));
  }

  /** The first read also carries the measurements of the line itself. */
  private *read(batch: Batch<V>): Task<void> {
    if (this.isMeasured) return yield* batch.read();
    const geometry = measureGeometry(this.direction, this.start, batch);
    const slope = batch.dot(this.start.gradient, this.direction);
    yield* batch.read();
    this.geometry = geometry();
    this.origin = { ...this.origin, slope: slope() };
    this.isMeasured = true;
  }
}
