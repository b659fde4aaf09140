// A fit with an l1 penalty, on a set of columns that changes until no other has reason to join.
import type { Budget } from '../../core/budget.js';
import type { Precision } from '../../core/precision.js';
import type { Termination } from '../../core/result.js';
import type { Settings } from '../../solver/options.js';
import * as messages from '../../solver/termination/messages.js';
import type { Strengths } from './penalty.js';
import type { Point, Problem } from './problem.js';
import { reselect, scan } from './selection.js';

export interface Outcome {
  readonly point: Point;
  /** Whether more steps of this kind would be of no use. */
  readonly isSpent?: boolean;
  /** How the solver's run ended, if there was one. */
  readonly termination?: Termination;
}

/** A way of improving a point on its set. */
export interface Stepper {
  /** `goal` is the error wanted in the end. With `isExact`, no shortcut is to be taken. */
  step(point: Point, goal: number, isExact: boolean): Promise<Outcome>;
}

export interface Accuracy {
  /** The error at which a fit is done, */
  readonly target: number;
  /** and the error, beyond rounding, that will do once no step makes progress. */
  readonly acceptable: number;
  readonly precision: Precision;
}

export interface Ending extends Termination {
  readonly point: Point;
  readonly gradientNorm: number;
}

/** The share of the error that a round leaves: while violators wait, or while they still turn up. */
const ROUGH = { waiting: 0.2, joining: 0.003 };

export class WorkingSet<V> {
  /** Which of the steppers is in use. Each takes over where the one before makes no progress. */
  private stage = 0;
  private isStuck = false;
  private lastRun?: Termination;
  private tolerance?: number;

  constructor(
    private readonly problem: Problem<V>,
    private readonly strengths: Strengths,
    private readonly steppers: readonly Stepper[],
    private readonly accuracy: Accuracy,
    private readonly budget: Budget,
  ) {}

  async fit(
    start: Point,
    { gradientTolerance: absolute, relativeGradientTolerance: relative }: Settings,
  ): Promise<Ending> {
    const { problem, strengths } = this;
    const { target } = this.accuracy;
    let point = start;
    for (;;) {
      const found = scan(problem, strengths, point, target);
      const { gradientNorm, violators } = found;
      if (absolute !== undefined || relative !== undefined) {
        this.tolerance ??= Math.max(absolute ?? 0, (relative ?? 0) * gradientNorm);
      }
      const termination = this.verdict(point, gradientNorm, violators) ?? this.budget.exhaustion();
      if (termination) return { ...termination, point, gradientNorm };
      const next = reselect(problem, strengths, point, found, this.isStuck);
      const share = next.isComplete ? (violators ? ROUGH.joining : 0) : ROUGH.waiting;
      const goal = Math.max(target, share * next.point.error);
      point = await this.settle(next.point, goal);
    }
  }

  /** Improves a point on its own set, until its error meets the goal or nothing helps. */
  async settle(start: Point, wanted: number): Promise<Point> {
    const { problem, steppers, tolerance = -1 } = this;
    const { target } = this.accuracy;
    let [point, goal, leastError, isExact] = [start, wanted, start.error, false];
    this.isStuck = false;
    while (point.error > goal && !this.budget.exhaustion()) {
      if (point !== start && Math.sqrt(point.squaredNorm) <= tolerance) break;
      const outcome = await steppers[this.stage].step(point, goal, isExact);
      const next = outcome.point;
      const hasFallen = next.value < point.value - point.noise;
      const isNoWorse = next.value <= point.value + point.noise;
      const hasHelped = hasFallen || (isNoWorse && next.error < leastError / 2);
      if (hasHelped) leastError = next.error;
      if (hasHelped || (isNoWorse && next.error < point.error)) point = next;
      this.lastRun = outcome.termination;
      if (this.budget.exhaustion() || (hasHelped && !outcome.isSpent)) continue;
      if (!isExact && !outcome.isSpent) {
        [goal, isExact] = [target, true];
        continue;
      }
      const isAtRest = !hasHelped && problem.isWithinRounding(point, target);
      this.isStuck = isAtRest || this.stage === steppers.length - 1;
      if (this.isStuck) break;
      this.stage++;
      isExact = false;
    }
    return point;
  }

  private verdict(point: Point, gradientNorm: number, violators: number): Termination | undefined {
    const { tolerance, lastRun } = this;
    const { target, acceptable, precision } = this.accuracy;
    if (!Number.isFinite(point.value + point.squaredNorm))
      return messages.nonFiniteStart(point.value);
    if (tolerance !== undefined && gradientNorm <= tolerance) {
      return messages.toleranceMet(gradientNorm, tolerance);
    }
    const hasFailed = lastRun?.status === 'unbounded' || lastRun?.status === 'non-finite';
    if (this.isStuck && hasFailed) return lastRun;
    if (violators > 0 || (point.error > target && !this.isStuck)) return undefined;
    if (point.error > target && !this.problem.isWithinRounding(point, acceptable)) {
      return lastRun?.status === 'line-search-failed' ? lastRun : stalled(gradientNorm, precision);
    }
    return tolerance === undefined
      ? messages.minimumFound(gradientNorm, precision)
      : messages.toleranceOutOfReach(gradientNorm, tolerance, precision);
  }
}

function stalled(gradientNorm: number, { name }: Precision): Termination {
  return {
    status: 'precision-limit',
    message:
      `Rounding in ${name} stops the fit short of the conditions for a minimum, at a gradient norm of ` +
      `${gradientNorm.toPrecision(3)}. Look for huge entries in X, or raise the penalty.`,
  };
}
