import type { Batch, Later } from '../core/batch.js';
import type { Scope } from '../core/scope.js';
import type { Matrix, RowLosses } from '../device/contract.js';
import type { SeparableTerm } from '../solver/coordinates.js';
import type { CheapLine, Evaluation, Objective, PointSummary } from '../solver/objective.js';
import type { BlockSpace, Blocks } from './block-space.js';
import type { SmoothPenalty } from './penalties.js';

export interface ObjectiveParts<V> {
  /** One for each block of the variables: X for the weights, then ones for an intercept. */
  readonly matrices: readonly Matrix<V>[];
  /** The margins of a row. */
  readonly width: number;
  /** On the first block. */
  readonly penalties: readonly SmoothPenalty<V>[];
  /** The normalized sample weights. */
  readonly rowWeights: V;
  /** The loss of each row, and the slopes of their weighted sum. */
  loss(margins: V): RowLosses<V>;
  /** Added to the margins. */
  readonly offsets?: V;
  readonly separable?: SeparableTerm<Blocks<V>>;
  isSolved?(point: PointSummary, gMg: number): boolean;
  /** In place of `precondition`: a close estimate, for all the blocks. */
  readonly inverseHessian?: {
    times(gradient: Blocks<V>): Blocks<V>;
    /** Follows the iteration to x, and tells whether the estimate has changed. */
    update(x: Blocks<V>): Promise<boolean>;
  };
  /** In place of `precondition`: M itself, for all the blocks. */
  readonly diagonal?: Blocks<V>;
  /** Mg as a new vector, for the weights' gradient g. */
  precondition?(gradient: V): V;
  /** After a change of variables w = Tu, b = c − μ·w: T⁻¹, and μ as a column. */
  readonly original?: { readonly inverse: Matrix<V>; readonly means: Matrix<V> };
}

/** The mean loss at some margins, and its derivative with respect to each. */
interface MeanLoss<V> {
  readonly margins: Blocks<V>;
  readonly mean: Later;
  readonly residuals: Blocks<V>;
}

/** Margins updated step by step drift from Xw, so they are recomputed this often. */
export const STEPS_BETWEEN_REFRESHES = 50;

const sum = (parts: readonly Later[]): number => parts.reduce((total, part) => total + part(), 0);

/**
 * mean(loss(Xw + b)) + penalties(w). It keeps the margins Xw + b, and computes Xd once a direction,
 * so an iteration makes two passes over X however many steps its line search tries.
 */
export class LinearObjective<V> implements Objective<Blocks<V>> {
  readonly isWellScaled = true;
  readonly isRepeatable = true;
  readonly hasSuppliedGradient = false;
  readonly precondition?: Objective<Blocks<V>>['precondition'];
  readonly isSolved?: Objective<Blocks<V>>['isSolved'];
  readonly separable?: SeparableTerm<Blocks<V>>;
  readonly hasNewtonSteps: boolean;

  constructor(
    private readonly space: BlockSpace<V>,
    private readonly parts: ObjectiveParts<V>,
  ) {
    const { precondition, inverseHessian, diagonal } = parts;
    this.isSolved = parts.isSolved;
    this.separable = parts.separable;
    this.hasNewtonSteps = inverseHessian !== undefined;
    if (inverseHessian) this.precondition = (g, scope) => scope.adopt(inverseHessian.times(g));
    if (diagonal) this.precondition = (g, scope) => scope.multiply(g, diagonal);
    if (!precondition) return;
    this.precondition = (gradient, scope) =>
      scope.adopt(
        space.build(gradient.length, (block) =>
          block === 0 ? precondition(gradient[0]) : space.combine([[1, [gradient[1]]]])[0],
        ),
      );
  }

  evaluate(x: Blocks<V>, batch: Batch<Blocks<V>>): Evaluation<Blocks<V>> {
    const margins = this.margins(x, batch.scope, this.parts.offsets);
    return this.evaluateFrom(this.meanLoss(margins, batch), 0, x, batch);
  }

  private margins(x: Blocks<V>, scope: Scope<Blocks<V>>, offsets?: V): Blocks<V> {
    const { matrices, width } = this.parts;
    const terms = matrices.map((matrix, block) => scope.adopt([matrix.multiply(x[block], width)]));
    const all = offsets === undefined ? terms : [...terms, [offsets]];
    if (all.length === 1) return terms[0];
    const margins = scope.combine(...all.map((term) => [1, term] as const));
    scope.free(...terms);
    return margins;
  }

  private meanLoss(margins: Blocks<V>, batch: Batch<Blocks<V>>): MeanLoss<V> {
    const { values, slopes } = this.parts.loss(margins[0]);
    const mean = batch.dot(batch.temporary([values]), [this.parts.rowWeights]);
    return { margins, mean, residuals: batch.scope.adopt([slopes]) };
  }

  private evaluateFrom(
    { margins, mean, residuals }: MeanLoss<V>,
    age: number,
    x: Blocks<V>,
    batch: Batch<Blocks<V>>,
  ): Evaluation<Blocks<V>> {
    const { matrices, width } = this.parts;
    const { scope } = batch;
    batch.temporary(residuals);
    const penalties = this.parts.penalties.map((penalty) => penalty.at([x[0]], batch));
    const blocks = this.space.build(matrices.length, (block) => {
      const product = matrices[block].multiplyTransposed(residuals[0], width);
      if (block > 0 || penalties.length === 0) return product;
      const lossGradient = scope.adopt([product]);
      const terms = penalties.map(({ gradient }) => gradient);
      const [penalized] = scope.release(scope.combine([1, lossGradient], ...terms));
      scope.free(lossGradient);
      return penalized;
    });
    const gradient = scope.adopt(blocks);
    const original = this.originalGradient(gradient, batch);
    return {
      gradient,
      value: () => mean() + sum(penalties.map(({ value }) => value)),
      squaredNorm: original && batch.dot(original, original),
      cache: {
        // Beside an exact Hessian, the drift of a few steps in float64 is nothing.
        age: this.hasNewtonSteps ? 0 : age,
        restrict: (direction) => this.line({ x, margins, age }, direction, scope),
        dispose: () => scope.free(margins),
      },
    };
  }

  /** ∂f/∂w = T⁻ᵀ ∂f/∂u + μ ∂f/∂c. It lasts until the batch is read. */
  private originalGradient(
    [weights, intercept]: Blocks<V>,
    batch: Batch<Blocks<V>>,
  ): Blocks<V> | undefined {
    const { original, width } = this.parts;
    if (!original) return undefined;
    const unscaled = batch.temporary([original.inverse.multiplyTransposed(weights, width)]);
    if (intercept === undefined) return unscaled;
    const shift = batch.temporary([original.means.multiply(intercept, width)]);
    return [...batch.temporary(batch.scope.combine([1, unscaled], [1, shift])), intercept];
  }

  private line(
    start: { x: Blocks<V>; margins: Blocks<V>; age: number },
    direction: Blocks<V>,
    scope: Scope<Blocks<V>>,
  ): CheapLine<Blocks<V>> {
    const change = this.margins(direction, scope);
    // A search mostly accepts its last trial step, so that one's loss is kept.
    let last: (MeanLoss<V> & { step: number }) | undefined;
    const forget = (): void => scope.free(last?.margins, last?.residuals);
    const lossAt = (step: number, batch: Batch<Blocks<V>>): MeanLoss<V> => {
      if (last?.step === step) return last;
      forget();
      const margins = scope.combine([1, start.margins], [step, change]);
      last = { step, ...this.meanLoss(margins, batch) };
      return last;
    };
    const lines = this.parts.penalties.map((penalty) =>
      penalty.along([start.x[0]], [direction[0]]),
    );
    return {
      probe: (step, batch) => {
        const penalties = lines.map((line) => line(step, batch));
        const { mean, residuals } = lossAt(step, batch);
        const lossSlope = batch.dot(residuals, change);
        return {
          value: () => mean() + sum(penalties.map(({ value }) => value)),
          slope: () => lossSlope() + sum(penalties.map(({ slope }) => slope)),
        };
      },
      evaluate: (step, x, batch) => {
        if (start.age >= STEPS_BETWEEN_REFRESHES) return this.evaluate(x, batch);
        const loss = lossAt(step, batch);
        last = undefined;
        return this.evaluateFrom(loss, start.age + 1, x, batch);
      },
      dispose: () => {
        forget();
        scope.free(change);
      },
    };
  }
}
