import type { Matrix, RowLosses } from '../kernels/contract.js';
import type { CheapLine, Evaluation, Objective, PointSummary } from '../solver/objective.js';
import type { Batch, Later, Workspace } from '../solver/workspace.js';
import type { BlockSpace, Blocks } from './block-space.js';

export interface LinearProblem<V> {
  /** One for each block of the variables: X for the weights, then ones for an intercept. */
  readonly matrices: readonly Matrix<V>[];
  /** The penalty on the first block. */
  readonly l2: number;
  /** Each row's share of the mean. */
  readonly rowWeights: V;
  loss(margins: V): RowLosses<V>;
  /** A lower bound on the objective's curvature near a point with this value, or 0. */
  leastCurvature(value: number): number;
}

/** Margins updated step by step drift from Xw, so they are recomputed this often. */
const STEPS_BETWEEN_REFRESHES = 50;
const RELATIVE_GAP = 1e-7;
const RELATIVE_DISTANCE = 1e-3;

/**
 * mean(loss(Xw + b)) + (l2/2)‖w‖². It keeps the margins Xw + b, and computes Xd once a direction,
 * so an iteration makes two passes over X however many steps its line search tries.
 */
export class LinearObjective<V> implements Objective<Blocks<V>> {
  readonly hasSuppliedGradient = false;
  readonly precondition?: Objective<Blocks<V>>['precondition'];

  constructor(
    private readonly space: BlockSpace<V>,
    private readonly problem: LinearProblem<V>,
    preconditionWeights?: (gradient: V) => V,
  ) {
    if (!preconditionWeights) return;
    this.precondition = (gradient, workspace) =>
      workspace.adopt(
        space.build(gradient.length, (block) =>
          block === 0 ? preconditionWeights(gradient[0]) : space.combine([[1, [gradient[1]]]])[0],
        ),
      );
  }

  evaluate(x: Blocks<V>, batch: Batch<Blocks<V>>): Evaluation<Blocks<V>> {
    return this.evaluateFrom(this.margins(x, batch.workspace), 0, x, batch);
  }

  /** With curvature μ or more, f − f* ≤ ‖g‖²/2μ and ‖x − x*‖ ≤ ‖g‖/μ. */
  isSolved({ value, gradientNorm, xNorm }: PointSummary): boolean {
    const distance = gradientNorm / this.problem.leastCurvature(value);
    return (
      distance <= RELATIVE_DISTANCE * xNorm && (distance * gradientNorm) / 2 <= RELATIVE_GAP * value
    );
  }

  private margins(x: Blocks<V>, workspace: Workspace<Blocks<V>>): Blocks<V> {
    const parts = this.problem.matrices.map((matrix, block) =>
      workspace.adopt([matrix.multiply(x[block], 1)]),
    );
    if (parts.length === 1) return parts[0];
    const margins = workspace.combine([1, parts[0]], [1, parts[1]]);
    workspace.free(...parts);
    return margins;
  }

  /** The mean loss, and its derivative with respect to each margin, which lasts until the read. */
  private meanLoss(
    [margins]: Blocks<V>,
    batch: Batch<Blocks<V>>,
  ): { mean: Later; residuals: Blocks<V> } {
    const { values, slopes } = this.problem.loss(margins);
    const rowWeights = [this.problem.rowWeights];
    const mean = batch.dot(batch.temporary([values]), rowWeights);
    const residuals = batch.workspace.multiply(batch.temporary([slopes]), rowWeights);
    return { mean, residuals: batch.temporary(residuals) };
  }

  private evaluateFrom(
    margins: Blocks<V>,
    age: number,
    x: Blocks<V>,
    batch: Batch<Blocks<V>>,
  ): Evaluation<Blocks<V>> {
    const { matrices, l2 } = this.problem;
    const { workspace } = batch;
    const { mean, residuals } = this.meanLoss(margins, batch);
    const weights = [x[0]];
    const ww = batch.dot(weights, weights);
    const gradient = this.space.build(matrices.length, (block) => {
      const product = matrices[block].multiplyTransposed(residuals[0], 1);
      if (block > 0 || l2 === 0) return product;
      const lossGradient = workspace.adopt([product]);
      const [penalized] = workspace.release(workspace.combine([1, lossGradient], [l2, weights]));
      workspace.free(lossGradient);
      return penalized;
    });
    return {
      gradient: workspace.adopt(gradient),
      value: () => mean() + (l2 / 2) * ww(),
      cache: {
        age,
        restrict: (direction) => this.line({ x, margins, age, ww: ww() }, direction, workspace),
        dispose: () => workspace.free(margins),
      },
    };
  }

  private line(
    start: { x: Blocks<V>; margins: Blocks<V>; age: number; ww: number },
    direction: Blocks<V>,
    workspace: Workspace<Blocks<V>>,
  ): CheapLine<Blocks<V>> {
    const { l2 } = this.problem;
    const change = this.margins(direction, workspace);
    const marginsAt = (step: number): Blocks<V> =>
      workspace.combine([1, start.margins], [step, change]);
    let penalty: { wd: Later; dd: Later } | undefined;
    return {
      probe: (step, batch) => {
        const d = [direction[0]];
        penalty ??= { wd: batch.dot([start.x[0]], d), dd: batch.dot(d, d) };
        const { wd, dd } = penalty;
        const { mean, residuals } = this.meanLoss(batch.temporary(marginsAt(step)), batch);
        const lossSlope = batch.dot(residuals, change);
        return {
          value: () => mean() + l2 * (start.ww / 2 + step * (wd() + (step * dd()) / 2)),
          slope: () => lossSlope() + l2 * (wd() + step * dd()),
        };
      },
      evaluate: (step, x, batch) =>
        start.age >= STEPS_BETWEEN_REFRESHES
          ? this.evaluate(x, batch)
          : this.evaluateFrom(marginsAt(step), start.age + 1, x, batch),
      dispose: () => workspace.free(change),
    };
  }
}
