import { Batch } from '../core/batch.js';
import { Interruption } from '../core/budget.js';
import type { Termination } from '../core/result.js';
import type { Task } from '../core/task.js';
import { Directions } from './directions.js';
import { seekWayOut, valuesStillSlope } from './last-look.js';
import { newtonStep } from './newton-step.js';
import type { Settings } from './options.js';
import { isFiniteSummary, type Problem } from './problem.js';
import type { Landing } from './ray.js';
import * as endings from './termination/messages.js';
import type { Walk } from './walk.js';

/** The iteration: steps along conjugate directions, and the verdict on where they have led. */
export class Solver<V> {
  private readonly problem: Problem<V>;
  private readonly directions: Directions<V>;
  /** A copy of x0, where the values have to vouch for a supplied gradient. */
  private readonly start?: V;
  private needsReview = false;

  constructor(
    private readonly walk: Walk<V>,
    private readonly settings: Settings,
  ) {
    this.problem = walk.problem;
    this.directions = new Directions(walk.problem, settings);
    if (walk.problem.objective.hasSuppliedGradient && walk.tolerance === undefined) {
      this.start = walk.problem.scope.combine([1, walk.point.x]);
    }
  }

  /** Works until a step has been accepted, or the run ends. */
  *step(): Task<Termination | undefined> {
    const { problem, walk, start } = this;
    if (!isFiniteSummary(walk.point)) return endings.nonFiniteStart(walk.point.value);
    const { iterations } = problem.budget;
    try {
      while (problem.budget.iterations === iterations) {
        if (yield* walk.rescale()) this.directions.clear();
        if (this.needsReview || this.success()) yield* walk.refresh();
        const termination =
          this.success() ??
          problem.budget.exhaustion() ??
          (yield* this.needsReview ? this.review() : this.iterate());
        if (!termination) continue;
        const isSuspect = termination.status === 'converged' && problem.budget.iterations > 0;
        const isFalse = isSuspect && start !== undefined && (yield* valuesStillSlope(walk, start));
        return isFalse ? endings.SEARCH_FAILURES['gradient-mismatch'] : termination;
      }
      return undefined;
    } catch (error) {
      if (error instanceof Interruption) return this.success() ?? error.termination;
      throw error;
    }
  }

  /** Forgets the direction and any stall, which belonged to another objective. */
  restart(): void {
    this.directions.clear();
    this.needsReview = false;
  }

  private success(): Termination | undefined {
    const { point, tolerance, problem } = this.walk;
    const { gradientNorm } = this.walk.reported;
    if (tolerance !== undefined) {
      return gradientNorm <= tolerance ? endings.toleranceMet(gradientNorm, tolerance) : undefined;
    }
    const isSolved = gradientNorm === 0 || problem.objective.isSolved?.(point);
    if (gradientNorm === 0 && problem.budget.iterations === 0) return endings.FLAT_START;
    return isSolved ? endings.minimumFound(gradientNorm, problem.precision) : undefined;
  }

  /** One step of conjugate gradients. */
  private *iterate(): Task<Termination | undefined> {
    const { directions } = this;
    const { watch, point: previous } = this.walk;
    if (directions.vector === undefined) directions.restart(previous);
    const move = yield* this.walk.move(directions.vector as V, directions.firstStep(previous));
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
    const { problem, directions } = this;
    const { point } = this.walk;
    const batch = new Batch(problem.scope);
    const { y } = yield* problem.gradientChange(point, directions.vector as V, -step / 64, batch);
    const changeSquared = batch.dot(batch.temporary(y), y);
    yield* batch.read();
    return changeSquared() === 0 || Math.sqrt(changeSquared()) > point.gradientNorm / 5;
  }

  /** Takes a Newton step from where the iteration has stalled, and judges whether to go on. */
  private *review(): Task<Termination | undefined> {
    const { problem, directions } = this;
    const { watch, tolerance, point: before } = this.walk;
    this.needsReview = false;
    directions.clear();
    const newton = yield* newtonStep(problem, before, watch.newtonSteps, 'quick');
    if (newton.vector === undefined) directions.restart(before);
    const { ray, landing, failure } = yield* newton.vector === undefined
      ? this.walk.move(directions.vector as V, directions.firstStep(before))
      : this.walk.move(newton.vector, 1);
    problem.scope.free(newton.vector);
    directions.clear();
    watch.noteReview(before, this.walk.point, newton.isAccurate);
    if (failure === 'unbounded') return endings.SEARCH_FAILURES.unbounded;

    // Rounding never ends the approach to a singular minimum of 0 at 0, where Newton steps fail.
    const isAtZero = problem.hasVanished(before) && this.walk.noise.hasVanished(before.value);
    if (isAtZero && !newton.isAccurate && tolerance === undefined && newton.isNearlyStationary) {
      return endings.minimumFound(this.walk.reported.gradientNorm, problem.precision);
    }

    const isPinnedDown =
      newton.isAccurate &&
      newton.isNearlyStationary &&
      Math.max(1, landing?.step ?? 0) <= this.walk.negligibleStep(ray);
    const isStuck =
      watch.fruitlessReviews >= 3 ||
      (!landing && (newton.isAccurate || !newton.isNearlyStationary));
    if (!isPinnedDown && !isStuck) {
      this.needsReview = !landing;
      return undefined;
    }
    if (!newton.isNearlyStationary) return endings.SEARCH_FAILURES[failure ?? 'no-step'];
    const outcome = yield* seekWayOut(this.walk);
    if (outcome === 'unbounded') return endings.SEARCH_FAILURES.unbounded;
    this.needsReview = outcome === 'found';
    if (this.needsReview) return undefined;
    const { gradientNorm } = this.walk.reported;
    if (tolerance === undefined) return endings.minimumFound(gradientNorm, problem.precision);
    return (
      this.success() ?? endings.toleranceOutOfReach(gradientNorm, tolerance, problem.precision)
    );
  }
}
