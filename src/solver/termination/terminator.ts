import { Batch } from '../../core/batch.js';
import { Interruption } from '../../core/budget.js';
import type { Termination } from '../../core/result.js';
import type { Task } from '../../core/task.js';
import type { Search } from '../line-search/line-search.js';
import { evaluate, freePoint, gradientChange, isFiniteSummary } from '../point.js';
import { isSameValue } from '../revisit.js';
import { reviewScales } from '../scaling.js';
import { clearDirection, refresh, reported, rescaleValues, type State } from '../state.js';
import { valuesContradictGradient } from './gradient-mismatch.js';
import { reduceGradient, tryOtherRoundings } from './gradient-reduction.js';
import * as messages from './messages.js';
import { newtonRestart } from './second-order.js';
import { StallWatch } from './stall-watch.js';

/**
 * Over this share of a step a smooth gradient changes by about that share of ‖g‖. If it changes by
 * the second share instead, or not at all, it is rounding noise.
 */
const NOISE_PROBE = { step: 1 / 64, change: 1 / 5 };

/** By how much two sums of the same terms, in different orders, may differ. */
const REORDERED_SUM_ULPS = 64;

/** A run to a tolerance tries to reduce g directly after this many steps, and again at each doubling. */
const FIRST_REDUCTION = 256;

/** Decides when the iteration has converged, stalled or failed, and leads it out of a stall. */
export class Terminator<V> {
  private watch: StallWatch;
  private nextReduction = FIRST_REDUCTION;
  /** A copy of x0, where the values have to vouch for a supplied gradient. */
  private readonly start?: V;

  constructor(private readonly state: State<V>) {
    this.watch = new StallWatch(state.noise, state.point);
    if (state.objective.hasSuppliedGradient && state.tolerance === undefined) {
      this.start = state.scope.combine([1, state.point.x]);
    }
  }

  /** Forgets the progress made on another objective. */
  reset(): void {
    this.watch = new StallWatch(this.state.noise, this.state.point);
  }

  /** Why the run ends here, if it does. From a stall it takes Newton steps, pausing after each. */
  *test(): Task<Termination | undefined> {
    const { state } = this;
    if (!isFiniteSummary(state.point)) return messages.nonFiniteStart(state.point.value);
    for (;;) {
      const { isStalled } = this.watch;
      if (yield* rescaleValues(state)) this.reset();
      if (isStalled || this.convergence()) yield* refresh(state);
      const termination = this.convergence() ?? state.budget.exhaustion();
      if (termination) return termination;
      if (yield* this.meetsToleranceNearby()) return this.convergence();
      if (yield* reviewScales(state)) this.watch.restart(state.point);
      if (!isStalled) return undefined;
      const outcome = yield* newtonRestart(state, this.watch);
      if (outcome === 'unbounded') return messages.SEARCH_FAILURES.unbounded;
      if (outcome === 'minimum' && state.tolerance) yield* tryOtherRoundings(state);
      if (outcome) {
        const cause = outcome === 'minimum' ? this.atMinimum() : messages.SEARCH_FAILURES[outcome];
        return (yield* this.randomness(outcome === 'minimum')) ?? cause;
      }
    }
  }

  /** Notes the line search just made, and returns its failure if that ends the run. */
  *observe(search: Search<V>): Task<Termination | undefined> {
    const { step, failure } = search;
    const { state, watch } = this;
    const { safeguards } = state.settings;
    watch.noteStep(search);
    if (failure === 'unbounded') return messages.SEARCH_FAILURES.unbounded;
    if (failure && !safeguards) return this.convergence() ?? messages.SEARCH_FAILURES[failure];
    if (!step || failure) {
      state.inverseHessian.reset();
      clearDirection(state);
      watch.isStalled = !step || !watch.lastStepHelped || watch.isCreeping;
    } else if (safeguards) {
      watch.isStalled = watch.isCreeping || (watch.isIdle && (yield* this.isNoise(step.length)));
    }
    return undefined;
  }

  /** Runs the iteration, confirms its termination, and turns an interruption into one. */
  *supervise(iteration: Task<Termination>): Task<Termination> {
    const { state, start } = this;
    try {
      const termination = yield* iteration;
      const isSuspect = termination.status === 'converged' && state.iterations > 0;
      return isSuspect && start !== undefined && (yield* valuesContradictGradient(state, start))
        ? messages.SEARCH_FAILURES['gradient-mismatch']
        : termination;
    } catch (error) {
      if (error instanceof Interruption) return this.convergence() ?? error.termination;
      throw error;
    }
  }

  /** The first-order test: the caller's tolerance, a zero gradient, or the objective's own proof. */
  private convergence(): Termination | undefined {
    const { point, tolerance, objective, precision, iterations, coordinates } = this.state;
    const { gradientNorm } = reported(this.state);
    if (tolerance !== undefined) {
      return gradientNorm <= tolerance ? messages.toleranceMet(gradientNorm, tolerance) : undefined;
    }
    if (gradientNorm === 0 && iterations === 0) {
      return coordinates.hasBreakpoints ? messages.BLOCKED_START : messages.FLAT_START;
    }
    const isSolved = gradientNorm === 0 || objective.isSolved?.(point, point.preconditioned.gz);
    return isSolved ? messages.minimumFound(gradientNorm, precision) : undefined;
  }

  private *meetsToleranceNearby(): Task<boolean> {
    const { tolerance, settings, iterations } = this.state;
    if (!tolerance || !settings.safeguards || iterations < this.nextReduction) return false;
    this.nextReduction = 2 * iterations;
    yield* reduceGradient(this.state);
    return this.convergence() !== undefined;
  }

  private atMinimum(): Termination {
    const { tolerance, precision } = this.state;
    const { gradientNorm } = reported(this.state);
    if (tolerance === undefined) return messages.minimumFound(gradientNorm, precision);
    return this.convergence() ?? messages.toleranceOutOfReach(gradientNorm, tolerance, precision);
  }

  /** Evaluates x again. A GPU may add in another order each time, which does not undo a minimum. */
  private *randomness(isMinimum: boolean): Task<Termination | undefined> {
    const { state } = this;
    const { point, precision, objective } = state;
    if (objective.isRepeatable) return undefined;
    const again = yield* evaluate(state, point.x);
    freePoint(state.scope, again, point);
    const gap = Math.abs(again.value - point.value);
    const isSame = isMinimum
      ? isSameValue(again.value, point.value, precision) ||
        state.noise.hasVanished(gap * precision.epsilon)
      : gap <= REORDERED_SUM_ULPS * precision.epsilon * Math.abs(point.value);
    return isSame || !Number.isFinite(gap)
      ? undefined
      : messages.notRepeatable(reported(state).value, reported({ objective, point: again }).value);
  }

  /** Whether the gradient at the end of the last step is mostly rounding error. */
  private *isNoise(length: number): Task<boolean> {
    const { state } = this;
    const { point, direction } = state;
    const batch = new Batch(state.scope);
    const back = -length * NOISE_PROBE.step;
    const { y } = yield* gradientChange(state, point, direction?.vector as V, back, batch);
    const yy = batch.dot(batch.temporary(y), y);
    yield* batch.read();
    return yy() === 0 || Math.sqrt(yy()) > NOISE_PROBE.change * point.gradientNorm;
  }
}
