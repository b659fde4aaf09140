import { Budget, Interruption } from './budget.js';
import { Directions } from './directions.js';
import * as endings from './endings.js';
import { Metric } from './metric.js';
import { newtonStep } from './newton-step.js';
import type { Objective } from './objective.js';
import type { Settings } from './options.js';
import { isFiniteSummary, type Point, Problem } from './problem.js';
import { type Landing, Ray } from './ray.js';
import type { Ending, Result } from './result.js';
import { type SearchFailure, searchLine } from './search/line-search.js';
import { ValueNoise } from './search/value-noise.js';
import { StallWatch } from './stall-watch.js';
import type { Task } from './task.js';
import type { VectorSpace } from './vector-space.js';
import { Workspace } from './workspace.js';

/** Minimises from x0, which it takes over. The caller owns the result's x. */
export function* solve<V>(
  space: VectorSpace<V>,
  objective: Objective<V>,
  x0: V,
  settings: Settings,
): Task<Result<V>> {
  const workspace = new Workspace(space);
  try {
    const metric = new Metric(objective, workspace, settings.memory);
    const problem = new Problem(objective, workspace, new Budget(settings), metric);
    const solver = new Solver(problem, settings, yield* problem.evaluate(workspace.adopt(x0)));
    const ending = yield* solver.run();
    const { iterations, functionEvaluations, gradientEvaluations } = problem.budget;
    return {
      x: workspace.release(solver.point.x),
      ...solver.reported,
      ...ending,
      converged: ending.status === 'converged',
      iterations,
      functionEvaluations,
      gradientEvaluations,
    };
  } finally {
    workspace.freeAll();
  }
}

interface Move<V> {
  readonly ray: Ray<V>;
  readonly landing?: Landing<V>;
  readonly failure?: SearchFailure;
}

class Solver<V> {
  private readonly start: Point<V>;
  private readonly directions: Directions<V>;
  private readonly noise: ValueNoise;
  private readonly watch: StallWatch;
  /** The caller's bound on ‖g‖, if there is one. */
  private readonly tolerance?: number;
  private needsReview = false;

  constructor(
    private readonly problem: Problem<V>,
    private readonly settings: Settings,
    public point: Point<V>,
  ) {
    const { gradientTolerance: absolute, relativeGradientTolerance: relative } = settings;
    if (absolute !== undefined || relative !== undefined) {
      this.tolerance = Math.max(absolute ?? 0, (relative ?? 0) * this.reported.gradientNorm);
    }
    this.start = point;
    this.directions = new Directions(problem, settings);
    this.noise = new ValueNoise(problem.precision, !problem.objective.hasSuppliedGradient);
    this.watch = new StallWatch(this.noise);
    this.note(point, false);
  }

  /** The current point's figures, in the caller's units. */
  get reported(): { value: number; gradientNorm: number } {
    const { valueScale = 1 } = this.problem.objective;
    const { value, gradientNorm } = this.point;
    return { value: value / valueScale, gradientNorm: gradientNorm / valueScale };
  }

  *run(): Task<Ending> {
    if (!isFiniteSummary(this.point)) return endings.nonFiniteStart(this.point.value);
    try {
      for (;;) {
        if (this.needsReview || this.success()) yield* this.refresh();
        const ending =
          this.success() ??
          this.problem.budget.exhaustion() ??
          (yield* this.needsReview ? this.review() : this.iterate());
        if (ending) return ending;
      }
    } catch (error) {
      if (error instanceof Interruption) return this.success() ?? error.ending;
      throw error;
    }
  }

  private success(): Ending | undefined {
    const { point, tolerance, problem } = this;
    const { gradientNorm } = this.reported;
    if (tolerance !== undefined) {
      return gradientNorm <= tolerance ? endings.toleranceMet(gradientNorm, tolerance) : undefined;
    }
    const isSolved = gradientNorm === 0 || problem.objective.isSolved?.(point);
    return isSolved ? endings.minimumFound(gradientNorm, problem.precision) : undefined;
  }

  /** One step of conjugate gradients. */
  private *iterate(): Task<Ending | undefined> {
    const { directions, watch, point: previous } = this;
    if (directions.vector === undefined) directions.restart(previous);
    const move = yield* this.move(directions.vector as V, directions.firstStep(previous));
    const { ray, landing, failure } = move;
    if (failure === 'unbounded') return endings.SEARCH_FAILURES.unbounded;
    if (failure && !this.settings.safeguards)
      return this.success() ?? endings.SEARCH_FAILURES[failure];
    if (!landing || failure) {
      this.problem.metric.forget();
      directions.clear();
      this.needsReview = !landing || !watch.lastStepHelped || watch.isCreeping;
      return undefined;
    }
    this.needsReview =
      this.settings.safeguards &&
      (watch.isCreeping || (watch.isIdle && (yield* this.isNoise(landing))));
    directions.advance(previous, ray, landing);
    return undefined;
  }

  /** Whether a sliver of the last step changes the gradient by as much as rounding alone would. */
  private *isNoise({ step }: Landing<V>): Task<boolean> {
    const { problem, point, directions } = this;
    const batch = problem.workspace.batch();
    const change = problem.gradientChange(point, directions.vector as V, -step / 64, batch);
    const changeSquared = batch.dot(batch.temporary(change), change);
    yield* batch.read();
    return changeSquared() === 0 || Math.sqrt(changeSquared()) > point.gradientNorm / 5;
  }

  /** Takes a Newton step from where the iteration has stalled, and judges whether to go on. */
  private *review(): Task<Ending | undefined> {
    const { problem, directions, watch, tolerance, point: before } = this;
    this.needsReview = false;
    directions.clear();
    const newton = yield* newtonStep(problem, before, watch.newtonSteps);
    if (newton.vector === undefined) directions.restart(before);
    const { ray, landing, failure } = yield* newton.vector === undefined
      ? this.move(directions.vector as V, directions.firstStep(before))
      : this.move(newton.vector, 1);
    problem.workspace.free(newton.vector);
    directions.clear();
    watch.noteReview(before, this.point, newton.isAccurate);
    if (failure === 'unbounded') return endings.SEARCH_FAILURES.unbounded;

    const isPinnedDown =
      newton.isAccurate &&
      newton.isNearlyStationary &&
      Math.max(1, landing?.step ?? 0) <= this.negligibleStep(ray);
    const isStuck =
      watch.fruitlessReviews >= 3 ||
      (!landing && (newton.isAccurate || !newton.isNearlyStationary));
    if (!isPinnedDown && !isStuck) {
      this.needsReview = !landing;
      return undefined;
    }
    if (!newton.isNearlyStationary) return endings.SEARCH_FAILURES[failure ?? 'no-step'];
    const { gradientNorm } = this.reported;
    if (tolerance === undefined) return endings.minimumFound(gradientNorm, problem.precision);
    return (
      this.success() ?? endings.toleranceOutOfReach(gradientNorm, tolerance, problem.precision)
    );
  }

  /** The step along a ray that no longer matters: to the default accuracy, or else to rounding. */
  private negligibleStep({ resolution, geometry }: Ray<V>): number {
    if (this.tolerance !== undefined) return resolution;
    const { precision, unit } = this.problem;
    return (precision.xTolerance * (geometry.xSize + 0.01 * unit)) / geometry.norm;
  }

  /** Searches along a direction, and moves to the step found. */
  private *move(direction: V, firstStep: number): Task<Move<V>> {
    const { problem, settings } = this;
    const ray = new Ray(problem, this.point, direction);
    const rules = {
      ...settings,
      polish: ray.isCheap ? 'always' : settings.memory > 0 ? 'never' : 'parabolas',
      suspectsGradient: problem.objective.hasSuppliedGradient,
    } as const;
    const { point, failure } = yield* searchLine(ray, firstStep, rules, this.noise);
    const landing = point && (yield* ray.land(point.step));
    ray.dispose();
    if (!landing) return { ray, failure: failure ?? 'non-finite' };
    const isTiny = landing.step <= Math.max(8 * ray.resolution, this.negligibleStep(ray) / 4);
    this.accept(landing.point, isTiny);
    const hasRunOff = landing.point.xNorm > problem.precision.horizon + 2 * this.start.xNorm;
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

  /** No verdict rests on a cache that has gathered rounding error. */
  private *refresh(): Task<void> {
    const { problem, point } = this;
    if (!point.cache?.age) return;
    this.point = yield* problem.evaluate(point.x);
    problem.workspace.free(point.gradient);
    problem.metric.free(point.view);
    point.cache.dispose();
  }
}
