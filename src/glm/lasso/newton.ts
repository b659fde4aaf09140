// Proximal Newton steps on a working set, for a built-in loss with one margin a row.
import type { Budget } from '../../core/budget.js';
import { runAsync } from '../../core/task.js';
import { dot } from '../host-rows.js';
import { Hessian, SetHessian } from './hessian.js';
import { Arena } from './memory.js';
import type { Point, Problem } from './problem.js';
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
/** A row with a slope but no curvature is given this share of a secant's, less after each full step. */
const DAMPING = { least: 1e-6, factor: 10 };
/** The secant's length in margins, where the loss has a link. */
const REACH = 10;
/** After this many models left unsolved, sweeps have had their chance. */
const MOST_UNSOLVED = 10;
/** Enough for ten folds and the whole. */
const KEPT_HESSIANS = 11;

/** Under the squared loss the Hessian depends only on the sample weights, so a path shares it. */
export class SharedHessians {
  private readonly kept: Hessian[] = [];

  of(sampleWeights: Float64Array, intercept: boolean): Hessian {
    const found = this.kept.find(
      ({ curvatures, isCentred }) =>
        isCentred === intercept &&
        (curvatures === sampleWeights || curvatures.every((h, row) => h === sampleWeights[row])),
    );
    const hessian = found ?? new Hessian(sampleWeights, intercept);
    if (!found && this.kept.length < KEPT_HESSIANS) this.kept.push(hessian);
    return hessian;
  }

  dispose(): void {
    this.kept.length = 0;
  }
}

export class Newton<V> implements Stepper {
  private damping = 1;
  private unsolved = 0;

  constructor(
    private readonly problem: Problem<V>,
    private readonly budget: Budget,
    private readonly onStep: (point: Point) => void,
    /** The Hessian, where it is the same everywhere. */
    private readonly constant?: Hessian,
  ) {}

  async step(point: Point, goal: number, isExact: boolean): Promise<Outcome> {
    const { problem, budget } = this;
    const { error, penalty } = point;
    const share = this.constant || isExact ? 0 : Math.min(FORCING, Math.sqrt(error));
    const accuracy = Math.max(goal / 2, Math.max(share, RESOLUTION.error) * error);
    const end = await this.solveModel(point, isExact ? goal / 2 : accuracy);
    const step = end.weights.map((weight, j) => weight - point.weights[j]);
    const predicted =
      dot(point.gradient, step) +
      point.interceptGradient[0] * end.interceptStep +
      (penalty.value(end.weights, 1) - penalty.value(point.weights, 1));
    for (let halvings = 0; halvings < MOST_HALVINGS && !budget.exhaustion(); halvings++) {
      const length = 2 ** -halvings;
      budget.spend(false);
      const trial = await problem.evaluate({
        ...point,
        weights: halvings
          ? step.map((change, j) => penalty.clamp(j, point.weights[j] + length * change))
          : end.weights,
        intercept: point.intercept.map((value) => value + length * end.interceptStep),
      });
      if (!(trial.value <= point.value + SUFFICIENT * length * predicted + point.noise)) continue;
      const damping = this.damping * DAMPING.factor ** (halvings ? 1 : -1);
      this.damping = Math.min(Math.max(damping, DAMPING.least), 1);
      budget.gradientEvaluations++;
      const next = problem.measure(trial);
      this.onStep(next);
      return { point: next, isSpent: this.unsolved >= MOST_UNSOLVED };
    }
    return { point };
  }

  private async solveModel(
    point: Point,
    accuracy: number,
  ): Promise<{ weights: Float64Array; interceptStep: number }> {
    const { columns, response } = this.problem;
    const whole = this.constant ?? new Hessian(this.curvatures(point), response.intercept);
    const arena = new Arena(columns.runtime);
    try {
      const hessian = new SetHessian(whole, columns, point.set, arena);
      const [interceptSlope] = point.interceptGradient;
      const model = {
        hessian,
        penalty: point.penalty,
        gradient: point.gradient.map((slope, j) => slope - hessian.means[j] * interceptSlope),
        weights: point.weights.slice(),
        tolerances: point.scales.map(
          (scale, j) =>
            accuracy * scale + RESOLUTION.gradient * (scale + Math.abs(point.gradient[j])) ||
            Number.MIN_VALUE,
        ),
      };
      const isSolved = await runAsync(minimizeModel(model, () => !!this.budget.exhaustion()));
      if (!isSolved) this.unsolved++;
      const interceptStep = hessian.means.reduce(
        (step, mean, j) => step - mean * (model.weights[j] - point.weights[j]),
        whole.total > 0 ? -interceptSlope / whole.total : 0,
      );
      return { weights: model.weights, interceptStep };
    } finally {
      arena.dispose();
    }
  }

  private curvatures(point: Point): Float64Array {
    const { problem, damping } = this;
    const { sampleWeights } = problem;
    const { targets, loss } = problem.response;
    const curvatures = problem.curvatures(point);
    if (loss.name === 'squared-hinge') return curvatures;
    for (let row = 0; row < curvatures.length; row++) {
      const slope = sampleWeights[row] * Math.abs(point.slopes[row]);
      if (slope === 0) continue;
      const reach = loss.isOfResidual ? Math.abs(point.margins[row] - targets[row]) : REACH;
      curvatures[row] = Math.max(curvatures[row], (damping * slope) / reach);
    }
    return curvatures;
  }
}
