import { Batch } from '../core/batch.js';
import type { Task } from '../core/task.js';
import { type SearchFailure, searchLine } from './line-search/line-search.js';
import { ValueNoise } from './line-search/value-noise.js';
import type { Settings } from './options.js';
import type { Point, Problem } from './problem.js';
import { type Landing, Ray } from './ray.js';
import { StallWatch } from './stall-watch.js';

interface Move<V> {
  readonly ray: Ray<V>;
  readonly landing?: Landing<V>;
  readonly failure?: SearchFailure;
}

/** The current point of a run, the moves that change it, and what they have shown. */
export class Walk<V> {
  noise!: ValueNoise;
  watch!: StallWatch;
  /** The caller's bound on ‖g‖, if there is one. */
  readonly tolerance?: number;
  private readonly startNorm: number;

  constructor(
    readonly problem: Problem<V>,
    private readonly settings: Settings,
    public point: Point<V>,
  ) {
    const { gradientTolerance: absolute, relativeGradientTolerance: relative } = settings;
    if (absolute !== undefined || relative !== undefined) {
      this.tolerance = Math.max(absolute ?? 0, (relative ?? 0) * this.reported.gradientNorm);
    }
    this.startNorm = point.xNorm;
    this.watchAfresh();
  }

  /** The current point's figures, in the caller's units. */
  get reported(): { value: number; gradientNorm: number } {
    const { valueScale = 1 } = this.problem.objective;
    const { value, callersNorm } = this.point;
    return { value: value / valueScale, gradientNorm: callersNorm / valueScale };
  }

  /** The step along a ray that no longer matters: to the default accuracy, or else to rounding. */
  negligibleStep({ resolution, geometry }: Ray<V>): number {
    if (this.tolerance !== undefined) return resolution;
    const { precision, unit } = this.problem;
    return (precision.xTolerance * (geometry.xSize + 0.01 * unit)) / geometry.norm;
  }

  /** Searches along a direction, and moves to the step found. */
  *move(direction: V, firstStep: number): Task<Move<V>> {
    const { problem, settings } = this;
    const ray = new Ray(problem, this.point, direction);
    const hasMemory = settings.memory > 0;
    const rules = {
      ...settings,
      polish: ray.isCheap ? (hasMemory ? 'roughly' : 'always') : hasMemory ? 'never' : 'parabolas',
      suspectsGradient: problem.objective.hasSuppliedGradient,
    } as const;
    const { point, failure } = yield* searchLine(ray, firstStep, rules, this.noise);
    const landing = point && (yield* ray.land(point.step));
    ray.dispose();
    if (!landing) return { ray, failure: failure ?? 'non-finite' };
    const isTiny = landing.step <= Math.max(8 * ray.resolution, this.negligibleStep(ray) / 4);
    this.accept(landing.point, isTiny);
    const hasRunOff = landing.point.xNorm > problem.precision.horizon + 2 * this.startNorm;
    return { ray, landing, failure: hasRunOff ? 'unbounded' : failure };
  }

  private accept(point: Point<V>, isTiny: boolean): void {
    const { budget } = this.problem;
    this.problem.free(this.point);
    this.point = point;
    this.note(point, isTiny);
    budget.iterations++;
    this.settings.onIteration?.({
      iteration: budget.iterations,
      ...this.reported,
      functionEvaluations: budget.functionEvaluations,
      gradientEvaluations: budget.gradientEvaluations,
      seconds: budget.seconds,
    });
  }

  private note(point: Point<V>, isTiny: boolean): void {
    this.problem.noteAccepted(point);
    this.noise.record(point.value);
    this.watch.noteStep(point, isTiny);
  }

  /** Changes units if the gradient's square nears the end of its range, and tells whether it did. */
  *rescale(): Task<boolean> {
    const { problem, point } = this;
    const factor = problem.objective.rescale?.(point) ?? 1;
    if (factor === 1) return false;
    problem.metric.forget();
    const batch = new Batch(problem.scope);
    const gradient = problem.scope.combine([factor, point.gradient]);
    const scaled = problem.measure(point.x, { value: () => point.value * factor, gradient }, batch);
    yield* batch.read();
    this.replace(scaled());
    this.watchAfresh();
    return true;
  }

  /** No verdict rests on a cache that has gathered rounding error. */
  *refresh(): Task<void> {
    if (this.point.cache?.age) this.replace(yield* this.problem.evaluate(this.point.x));
  }

  /** Moves to a point of another objective, against which past values say nothing. */
  relocate(point: Point<V>): void {
    this.problem.free(this.point);
    this.point = point;
    this.watchAfresh();
  }

  /** Takes a new evaluation of the same x. */
  private replace(evaluated: Point<V>): void {
    const { problem, point } = this;
    this.point = evaluated;
    problem.scope.free(point.gradient);
    problem.metric.free(point.view);
    point.cache?.dispose();
  }

  private watchAfresh(): void {
    const { precision, objective } = this.problem;
    this.noise = new ValueNoise(precision, !objective.hasSuppliedGradient);
    this.watch = new StallWatch(this.noise);
    this.note(this.point, false);
  }
}
