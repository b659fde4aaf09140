// Nonlinear conjugate gradients: x ← x + αd, then d ← −Hg + βd.
//
// α meets the Wolfe conditions. β is MPRP's by default (beta.ts): with p the previous gradient,
//
//   β = (‖g‖² − |g·p|) / (max(0, g·d) + ‖p‖²)   if ‖g‖² ≥ |g·p| ≥ m‖g‖², and otherwise 0.
//
// In the paper H = I. With a preconditioner or L-BFGS pairs (lbfgs.ts), H approximates the inverse
// Hessian, and the products of gradients are taken through it.
//
// The iteration restarts from d = −Hg
//   - where the rule gives β = 0;
//   - where β is not finite, or d would not lead downhill;
//   - where a step shows no positive curvature, and so adds no L-BFGS pair;
//   - after a failed line search, which also drops the pairs;
//   - after the Newton step that follows a stall (termination/);
//   - when the objective or the scales change (scaling.ts), or the pairs are set aside (pair-watch.ts).

import { Budget } from '../core/budget.js';
import type { Result, Termination } from '../core/result.js';
import { Scope } from '../core/scope.js';
import { PAUSE, type Task, untilPause } from '../core/task.js';
import type { VectorSpace } from '../core/vector-space.js';
import { chooseBeta, measureStep, restart, turn } from './direction.js';
import { lineSearch } from './line-search/line-search.js';
import type { Objective } from './objective.js';
import type { Settings } from './options.js';
import { PairWatch } from './pair-watch.js';
import { revisit } from './revisit.js';
import { accept, initialState, reported, reprecondition, type State } from './state.js';
import { Terminator } from './termination/terminator.js';

/** The published iteration. It pauses after each accepted step. */
function* iteration<V>(
  state: State<V>,
  terminator: Terminator<V>,
  pairs: PairWatch<V>,
): Task<Termination> {
  for (;;) {
    // 1. Stop if g is small enough, or a limit has been reached.
    const termination = yield* terminator.test();
    if (termination) return termination;

    // 2. Start, or restart, from d = −Hg.
    const direction = state.direction ?? restart(state);

    // 3. Find α by the line search.
    const search = yield* lineSearch(state, direction.vector, direction.firstStep);

    // 4. x ← x + αd.
    const previous = state.point;
    if (search.step) accept(state, search.step.point);
    const failure = yield* terminator.observe(search);
    if (failure) return failure;

    // 5. d ← −Hg + βd.
    if (search.step && !search.failure) {
      const measured = measureStep(state, previous, search.line, search.step);
      turn(state, chooseBeta(state.settings, measured), measured);
    }
    pairs.observe(search.line.evaluations);
    if (search.step) yield PAUSE;
  }
}

/** A minimisation that its caller advances step by step, and whose objective may change between. */
export class ConjugateGradient<V> {
  private readonly terminator: Terminator<V>;
  private readonly pairs: PairWatch<V>;
  private paused?: Task<Termination>;

  private constructor(private readonly state: State<V>) {
    this.terminator = new Terminator(state);
    this.pairs = new PairWatch(state);
  }

  /** Evaluates the objective at x0, which it takes over. */
  static *start<V>(
    space: VectorSpace<V>,
    objective: Objective<V>,
    x0: V,
    settings: Settings,
    budget = new Budget(settings),
  ): Task<ConjugateGradient<V>> {
    const scope = new Scope(space);
    try {
      return new ConjugateGradient(
        yield* initialState(scope, objective, scope.adopt(x0), settings, budget),
      );
    } catch (error) {
      scope.dispose();
      throw error;
    }
  }

  /** The last accepted point, also after a throw. The solver owns it. */
  get x(): V {
    return this.state.point.x;
  }

  get value(): number {
    return reported(this.state).value;
  }

  get gradientNorm(): number {
    return reported(this.state).gradientNorm;
  }

  get iterations(): number {
    return this.state.iterations;
  }

  /** Every vector that the solver holds. */
  get vectors(): Iterable<V> {
    return this.state.scope.vectors;
  }

  /** Takes one step, unless the run ends first, and says if it has ended. After a throw, only dispose. */
  *step(): Task<Termination | undefined> {
    this.paused ??= this.terminator.supervise(iteration(this.state, this.terminator, this.pairs));
    const termination = yield* untilPause(this.paused);
    if (termination) this.paused = undefined;
    return termination;
  }

  /**
   * Evaluates afresh at x, which it takes over, and tells whether the point and the objective are
   * as they were. If so the direction is kept. With no budget left, the next step ends the run.
   */
  *revisit(x: V): Task<boolean> {
    if (yield* revisit(this.state, x)) return true;
    this.paused?.return(undefined as never);
    this.paused = undefined;
    this.terminator.reset();
    return false;
  }

  /** To be called between steps, when the objective's preconditioner has changed. */
  reprecondition(): Task<void> {
    return reprecondition(this.state);
  }

  /** The result, whose x passes to the caller. */
  finish(termination: Termination): Result<V> {
    const { scope, budget } = this.state;
    const { iterations, functionEvaluations, gradientEvaluations } = budget;
    return {
      x: scope.release(this.x),
      ...reported(this.state),
      ...termination,
      converged: termination.status === 'converged',
      iterations,
      functionEvaluations,
      gradientEvaluations,
    };
  }

  dispose(): void {
    this.state.scope.dispose();
  }
}
