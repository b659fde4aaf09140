// Rounds of sweeps. Each ends in an evaluation of the objective, and counts as an iteration.
import type { Budget } from '../../core/budget.js';
import type { Termination } from '../../core/result.js';
import type { Task } from '../../core/task.js';
import type { Device } from '../../device/contract.js';
import type { Coefficients, Design, Fit, Response } from '../data.js';
import type { FitRequest } from '../request.js';
import { Ascent } from './ascent.js';
import { type Goal, goalOf } from './goal.js';
import type { DualProblem, Evaluation } from './problem.js';

export interface DualRequest<V> extends FitRequest<V> {
  readonly device: Pick<Device<V>, 'name' | 'precision'>;
  readonly design: Design<V>;
  readonly response: Response<V>;
  readonly start: Coefficients;
  /** The loss's, at the start. */
  readonly curvature: number;
  readonly budget: Budget;
}

/** A finished fit, or else where MPRP starts and with which options. */
export type Swept<V> = { readonly fit?: Fit } & Pick<DualRequest<V>, 'start' | 'options'>;

/** The most sweeps in a round: enough that its evaluation costs little beside them. */
const ROUND_COST = 16;
/** The first cycles tell little of the later ones' rate, and a hinge's gap may stand still for many. */
const TRIAL = { cycles: 4, ofPatience: 1 / 16 };
/** A round whose sweeps reach their aim, but gain less than this, has met the limit of the precision. */
const LEAST_GAIN = 1.5;
/** A round aims this far past the goal once one has fallen short of it. */
const OVERSHOOT = 2;
/** A goal of 0 is out of reach, so sweeps go no further than this share of the penalty. */
const LEAST_GAP = { float32: 1e-15, float64: 1e-28 };

export class Rounds<V> {
  private readonly ascent: Ascent;
  private options: DualRequest<V>['options'];
  private startValue?: number;

  constructor(
    private readonly problem: DualProblem,
    /** The most sweeps that it is worth having left to do. */
    private readonly patience: number,
    private readonly request: DualRequest<V>,
  ) {
    this.ascent = new Ascent(problem);
    this.options = request.options;
  }

  *run(): Task<Swept<V>> {
    const { problem, ascent } = this;
    const { start, l2, device, budget } = this.request;
    const isWarm = !isZero(start.weights);
    problem.setIntercept(start.intercept[0]);
    if (isWarm) problem.setWeights(start.weights);
    const { gradientTolerance = 0, relativeGradientTolerance: relative } = this.options;
    const first =
      isWarm || relative !== undefined || budget.exhaustion() ? this.evaluate() : undefined;
    if (first && !Number.isFinite(first.value + first.gradientNorm)) return this.handOver(start);
    if (first && relative !== undefined) {
      // MPRP would measure it from its own start.
      this.options = {
        ...this.options,
        gradientTolerance: Math.max(gradientTolerance, relative * first.gradientNorm),
        relativeGradientTolerance: undefined,
      };
    }
    const goal = goalOf(l2, device.precision, this.options.gradientTolerance);
    const early =
      first && (goal.shortfall(first) <= 1 ? goal.termination(first) : budget.exhaustion());
    if (first && early) return this.finish(first, early);
    this.startValue = first?.value;
    if (isWarm) problem.matchDual();

    let aim: number | undefined;
    for (let lastShortfall = Infinity; ; ) {
      const outcome = yield* this.round(goal, aim);
      const at = problem.evaluate();
      const shortfall = goal.shortfall(at);
      if (shortfall <= 1) {
        this.report(at);
        return this.finish(at, goal.termination(at));
      }
      const hasStalled = outcome === 'reached' && !(shortfall * LEAST_GAIN < lastShortfall);
      if (outcome === 'slow' || hasStalled || budget.exhaustion()) return this.leave(at);
      this.report(at);
      const termination = budget.exhaustion();
      if (termination) return this.finish(at, termination);
      if (outcome === 'reached') {
        aim = ascent.gap / (OVERSHOOT * shortfall);
        lastShortfall = shortfall;
      }
    }
  }

  /** Sweeps until the forecast gap is down to the aim, which at first is the goal's own. */
  private *round(goal: Goal, aim?: number): Task<'reached' | 'slow' | 'unfinished'> {
    const { problem, ascent } = this;
    const { budget, device } = this.request;
    for (const end = ascent.cost + ROUND_COST; ascent.cost < end && !budget.exhaustion(); ) {
      this.count();
      yield* ascent.cycle();
      const estimate = problem.estimate();
      const least = LEAST_GAP[device.precision] * estimate.penalty;
      const wanted = Math.max(aim ?? goal.gap(estimate), least);
      if (ascent.gap <= wanted) return 'reached';
      if (!Number.isFinite(ascent.gap)) return 'slow';
      const isTried =
        ascent.cycles >= TRIAL.cycles && ascent.cost >= TRIAL.ofPatience * this.patience;
      if (isTried && !(ascent.costToReach(wanted) <= this.patience)) return 'slow';
    }
    return 'unfinished';
  }

  /** Ends short of the goal. The objective need not fall as the dual rises, so the start may be better. */
  private leave(at: Evaluation): Swept<V> {
    const { problem } = this;
    const { start, design, budget } = this.request;
    const reached = problem.primal(design.columns);
    const evaluateStart = (): Evaluation => {
      problem.setIntercept(start.intercept[0]);
      problem.setWeights(start.weights);
      return problem.evaluate();
    };
    const isBetter = at.value <= (this.startValue ?? evaluateStart().value);
    if (isBetter) this.report(at);
    const termination = budget.exhaustion();
    if (!termination) return this.handOver(isBetter ? reached : start);
    return isBetter
      ? this.finish(at, termination, reached)
      : this.finish(evaluateStart(), termination);
  }

  private handOver(start: Coefficients): Swept<V> {
    return { start, options: this.options };
  }

  private finish(
    { value, gradientNorm }: Evaluation,
    termination: Termination,
    point = this.problem.primal(this.request.design.columns),
  ): Swept<V> {
    const { iterations, functionEvaluations, gradientEvaluations } = this.request.budget;
    const converged = termination.status === 'converged';
    const counts = { iterations, functionEvaluations, gradientEvaluations };
    const result = { value, gradientNorm, ...termination, converged, ...counts };
    return { ...this.handOver(point), fit: { ...point, result } };
  }

  private evaluate(): Evaluation {
    this.count();
    return this.problem.evaluate();
  }

  /** A cycle of sweeps counts as an evaluation. The limits have been checked. */
  private count(): void {
    this.request.budget.startRun();
    this.request.budget.spend(true);
  }

  private report(at: Evaluation): void {
    const progress = this.request.budget.countStep(at);
    this.options.onIteration?.(progress);
  }
}

function isZero(weights: ArrayLike<number>): boolean {
  for (let j = 0; j < weights.length; j++) if (weights[j] !== 0) return false;
  return true;
}
