// The Hessian of a sample of rows, in the weights and a centred intercept, where it is block diagonal.
import type { Scope } from '../../core/scope.js';
import type { Loss, PreciseMatrix } from '../../device/contract.js';
import { rowCurvatures } from '../curvature.js';
import type { Coefficients, ColumnOptions, Response } from '../data.js';
import { dot } from '../host-rows.js';
import { roundingNoise } from '../whiten.js';
import { CholeskyFactor } from './factor.js';
import { type RowSample, sampleByLeverage } from './row-sample.js';

/** Within this share in every column, the curvature counts as unchanged: a sample is no more exact. */
const DRIFT = 0.25;

interface Problem extends ColumnOptions {
  readonly response: Omit<Response<unknown>, 'formula'> & { readonly formula: unknown };
  readonly sampleWeights: Float64Array;
  readonly l2: number;
}

interface Factored {
  readonly factor: CholeskyFactor;
  readonly curvatures: Float64Array;
  /** ∂²f/∂b² */
  readonly total: number;
  /** The columns' means, weighted by curvature. */
  readonly means: Float64Array;
}

type Store = NonNullable<PreciseMatrix<unknown>['store']>;

export class SampledHessian {
  /** Whether the factor holds for the point that was last given. */
  isCurrent = true;
  readonly sample: RowSample;
  private readonly rows: ReturnType<Store>;
  private readonly targets: Float64Array;
  private factored: Factored;

  constructor(
    readonly X: PreciseMatrix<unknown>,
    private readonly problem: Problem,
    start: Coefficients,
    scope: Pick<Scope<unknown>, 'own'>,
  ) {
    this.sample = sampleByLeverage(X, problem.sampleWeights, problem.response.intercept);
    this.rows = scope.own((X.store as Store)(this.sample.centred));
    this.targets = this.sample.weights.map(
      (_, k) => problem.response.targets[this.sample.indices[k]],
    );
    this.factored = this.factorWith(this.curvaturesAt(start));
  }

  /** Whether the columns that the factor leaves out add nothing, in all the rows, but rounding. */
  get isComplete(): boolean {
    const { X, problem } = this;
    const { factor, means, total } = this.factored;
    if (!(total > 0 && total < Infinity)) return false;
    if (factor.nullVectors.length === 0) return true;
    // Penalty factors would choose among equal fits by another norm.
    if (problem.penaltyFactor) return false;
    const { sampleWeights } = problem;
    const squares = X.product(sampleWeights, { isTransposed: true, isSquared: true });
    const sizeOf = (v: Float64Array): number =>
      Math.sqrt(v.reduce((sum, entry, j) => sum + entry * entry * squares[j], 0)) || 1;
    const mixture = new Float64Array(X.columns);
    for (const [k, vector] of factor.nullVectors.entries()) {
      const share = (1 + Math.sin(k) / 2) / sizeOf(vector);
      for (let j = 0; j < X.columns; j++) mixture[j] += share * vector[j];
    }
    const offset = dot(means, mixture);
    const rest = X.product(mixture).map((margin, row) =>
      sampleWeights[row] > 0 ? (margin - offset) ** 2 : 0,
    );
    return Math.sqrt(dot(rest, sampleWeights)) <= roundingNoise(X.view()) * sizeOf(mixture);
  }

  /** Factors afresh if the curvature at this point has drifted, and tells whether it did. */
  update(point: Coefficients): boolean {
    const curvatures = this.curvaturesAt(point);
    this.isCurrent = !this.hasDrifted(curvatures);
    if (this.isCurrent) return false;
    const next = this.factorWith(curvatures);
    const lost = next.factor.nullVectors.length - this.factored.factor.nullVectors.length;
    if (lost > 0 || !(next.total > 0 && next.total < Infinity)) return false;
    this.factored = next;
    this.isCurrent = true;
    return true;
  }

  /** H⁻¹g */
  solve(gradient: Coefficients): Coefficients {
    const { factor, total, means } = this.factored;
    const [slope] = gradient.intercept;
    const weights = means.map((mean, j) => gradient.weights[j] - mean * slope);
    factor.solve(weights);
    return { weights, intercept: [slope / total - dot(means, weights)] };
  }

  private curvaturesAt({ weights, intercept }: Coefficients): Float64Array {
    const { indices, centre } = this.sample;
    const { formula, offsets } = this.problem.response;
    const shift = intercept[0] + dot(centre, weights);
    const margins = this.rows.product(weights);
    for (let k = 0; k < indices.length; k++) margins[k] += shift + (offsets?.[indices[k]] ?? 0);
    return rowCurvatures(formula as Loss, margins, this.targets, this.sample.weights);
  }

  private hasDrifted(curvatures: Float64Array): boolean {
    const old = this.factored.curvatures;
    const beyond = new Float64Array(old.length);
    let total = 0;
    for (let k = 0; k < old.length; k++) {
      beyond[k] = Math.abs(curvatures[k] - old[k]) - DRIFT * old[k];
      total += beyond[k];
    }
    const byColumn = (): Float64Array =>
      this.rows.product(beyond, { isTransposed: true, isSquared: true });
    return !(total <= 0) || byColumn().some((excess, j) => excess > DRIFT * this.ridge(j));
  }

  private ridge(column: number): number {
    return this.problem.l2 * (this.problem.penaltyFactor?.[column] ?? 1);
  }

  private factorWith(curvatures: Float64Array): Factored {
    const { centre } = this.sample;
    const size = centre.length;
    const total = curvatures.reduce((sum, curvature) => sum + curvature);
    const products = this.rows.gram(curvatures);
    const sums = this.rows.product(curvatures, { isTransposed: true });
    const means = sums.map((sum) => (this.problem.response.intercept ? sum / total : 0));
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) products[i * size + j] -= total * means[i] * means[j];
      products[i * size + i] += this.ridge(i);
    }
    const factor = new CholeskyFactor(products, size);
    return { factor, curvatures, total, means: means.map((mean, j) => mean + centre[j]) };
  }
}
