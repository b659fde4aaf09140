// Proximal Newton steps on a working set, for a built-in loss.
import type { Budget } from '../../core/budget.js';
import { runAsync } from '../../core/task.js';
import { dot } from '../host-rows.js';
import { Hessian } from './hessian.js';
import { Arena } from './memory.js';
import { dampedCurvatures, scalarModel, softmaxModel } from './models.js';
import type { Place, Point, Problem } from './problem.js';
import { minimizeModel } from './quadratic.js';
import type { Outcome, Stepper } from './working-set.js';

/** The share of the predicted fall that a step must achieve. */
const SUFFICIENT = 1e-4;
/** Enough halvings to undo a step through a cell 10³⁰ times the rest. */
const MOST_HALVINGS = 100;
/** A model is solved to this share of the error, or nearer the minimum to its square root. */
const FORCING = 0.1;
/** A model's own rounding: of its error at the start, and of its gradient. */
const RESOLUTION = { error: 1e-12, gradient: 1e-15 };
/** The damping falls by this factor after a full step, and rises by it for each halving. */
const DAMPING = { least: 1e-6, factor: 10 };
/** After this many models left unsolved, sweeps have had their chance. */
const MOST_UNSOLVED = 10;
/** A sample of rows is given up after this many steps that fail to halve the error. */
const MOST_POOR_STEPS = 3;
/** A Hessian that is off by some share leaves that share of the error, as a sampled one does anyway. */
const DRIFT = { exact: 0.02, sampled: 0.3 };

type End = Pick<Place, 'weights' | 'intercept'>;

export class Newton<V> implements Stepper {
  private damping = 1;
  private unsolved = 0;
  private poorSteps = 0;
  private last?: Hessian;

  constructor(
    private readonly problem: Problem<V>,
    private readonly budget: Budget,
    private readonly onStep: (point: Point) => void,
    /** The Hessian, where it is the same everywhere. */
    private readonly constant?: Hessian,
  ) {}

  async step(point: Point, goal: number, isExact: boolean): Promise<Outcome> {
    const { error } = point;
    const share = this.constant ? RESOLUTION.error : Math.min(FORCING, Math.sqrt(error));
    const accuracy = isExact ? goal / 2 : Math.max(goal / 2, share * error);
    const { end, isSampled } = await this.solveModel(point, accuracy, isExact);
    const next = await this.search(point, end);
    if (isSampled && !(next.error < error / 2)) this.poorSteps++;
    return { point: next, isSpent: this.unsolved >= MOST_UNSOLVED };
  }

  private async solveModel(
    point: Point,
    accuracy: number,
    isExact: boolean,
  ): Promise<{ end: End; isSampled: boolean }> {
    const { problem, constant, damping } = this;
    const { columns, width } = problem;
    const hessian = width > 1 ? undefined : (constant ?? this.hessianAt(point, isExact));
    if (hessian && (isExact || this.poorSteps >= MOST_POOR_STEPS)) hessian.mayApproximate = false;
    const arena = new Arena(columns.runtime);
    try {
      const model = hessian
        ? scalarModel(problem, point, hessian, arena)
        : softmaxModel(problem, point, damping, arena);
      const tolerances = model.scales.map(
        (scale, j) =>
          accuracy * scale + RESOLUTION.gradient * (scale + Math.abs(model.gradient[j])) ||
          Number.MIN_VALUE,
      );
      const isInterrupted = (): boolean => this.budget.exhaustion() !== undefined;
      if (!(await runAsync(minimizeModel({ ...model, tolerances }, isInterrupted))))
        this.unsolved++;
      return { end: model.end(), isSampled: hessian?.isSampled ?? false };
    } finally {
      arena.dispose();
    }
  }

  dispose(): void {
    this.last?.dispose();
  }

  /** The last one, with its Gram matrix and factor, while no row's curvature has moved much. */
  private hessianAt(point: Point, isExact: boolean): Hessian {
    const { problem, last } = this;
    const curvatures = dampedCurvatures(problem, point, this.damping);
    const drift = last?.isSampled ? DRIFT.sampled : DRIFT.exact;
    const isClose = (h: number, row: number): boolean => Math.abs(curvatures[row] - h) <= drift * h;
    if (!isExact && last?.curvatures.every(isClose)) return last;
    last?.dispose();
    this.last = new Hessian(curvatures, problem.response.intercept);
    // The iterations of one model foretell those of the next.
    this.last.factor.credit = last?.factor.earned ?? 0;
    return this.last;
  }

  /** Backtracks from the model's minimum. If that fails, the point stays. */
  private async search(point: Point, end: End): Promise<Point> {
    const { problem, budget } = this;
    const { penalty } = point;
    const { width } = problem;
    const step = end.weights.map((weight, at) => weight - point.weights[at]);
    const interceptStep = end.intercept.map((value, k) => value - point.intercept[k]);
    const predicted =
      dot(point.gradient, step) +
      dot(point.interceptGradient, interceptStep) +
      (penalty.value(end.weights, width) - penalty.value(point.weights, width));
    // A long step along which the loss is flat would only lose digits, and might seem to gain by it.
    const rounding =
      problem.epsilon *
      (dot(step.map(Math.abs), point.scales) +
        dot(interceptStep.map(Math.abs), point.interceptScales));
    for (let halvings = 0; halvings < MOST_HALVINGS && !budget.exhaustion(); halvings++) {
      const length = 2 ** -halvings;
      const shortened = (weight: number, at: number): number =>
        penalty.clamp(Math.floor(at / width), weight + length * step[at]);
      budget.spend(false);
      const trial = await problem.evaluate({
        ...point,
        weights: halvings ? point.weights.map(shortened) : end.weights,
        intercept: point.intercept.map((value, k) => value + length * interceptStep[k]),
      });
      const allowed = point.noise + length * (SUFFICIENT * predicted - rounding);
      if (!(trial.value <= point.value + allowed)) continue;
      const damping = this.damping * DAMPING.factor ** (halvings || -1);
      this.damping = Math.min(Math.max(damping, DAMPING.least), 1);
      budget.gradientEvaluations++;
      const next = problem.measure(trial);
      this.onStep(next);
      return next;
    }
    return point;
  }
}
