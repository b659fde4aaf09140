// The Hessian of a sample of rows, in the weights and a centred intercept, where it is block diagonal.
// For softmax there is one for each class, and the terms between classes are left out.

import { onAny, type Peers, pooledMeans, total as totalOf } from '../../cluster/peers.js';
import type { Scope } from '../../core/scope.js';
import type { Loss, PreciseMatrix } from '../../device/contract.js';
import { classCurvatures, rowCurvatures } from '../curvature.js';
import {
  type Coefficients,
  type ColumnOptions,
  type Design,
  peersOf,
  type Response,
} from '../data.js';
import { dot, hostMargins } from '../host-rows.js';
import { roundingNoise } from '../whiten.js';
import { CholeskyFactor } from './factor.js';
import { type RowSample, sampleByLeverage } from './row-sample.js';

/** Within this share in every column, the curvature counts as unchanged: a sample is no more exact. */
const DRIFT = 0.25;
/** Of the diagonal. It keeps every column in the factor of every class, as their curvatures part. */
const CLASS_DAMPING = 1e-9;

interface Problem extends ColumnOptions {
  readonly response: Omit<Response<unknown>, 'formula'> & { readonly formula: unknown };
  readonly design: Pick<Design<unknown>, 'ranks'>;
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
  /** One for each margin of a row. */
  private readonly factored: Factored[] = [];
  private readonly peers: Peers;

  static async create(
    X: PreciseMatrix<unknown>,
    problem: Problem,
    start: Coefficients,
    scope: Pick<Scope<unknown>, 'own'>,
  ): Promise<SampledHessian> {
    const hessian = new SampledHessian(X, problem, scope);
    for (const curvatures of hessian.curvaturesAt(start)) {
      hessian.factored.push(await hessian.factorWith(curvatures));
    }
    return hessian;
  }

  private constructor(
    readonly X: PreciseMatrix<unknown>,
    readonly problem: Problem,
    scope: Pick<Scope<unknown>, 'own'>,
  ) {
    this.peers = peersOf(problem.design);
    this.sample = sampleByLeverage(X, problem.sampleWeights, problem.response.intercept);
    this.rows = scope.own((X.store as Store)(this.sample.centred));
    this.targets = this.sample.weights.map(
      (_, k) => problem.response.targets[this.sample.indices[k]],
    );
  }

  get independence(): number {
    return Math.min(...this.factored.map(({ factor }) => factor.independence));
  }

  /** Whether the factor can stand for the Hessian. */
  async isComplete(): Promise<boolean> {
    const { factored, problem } = this;
    if (!factored.every(({ total }) => total > 0 && total < Infinity)) return false;
    // Penalty factors would choose among equal fits by another norm.
    if (problem.penaltyFactor && factored.some(({ factor }) => factor.nullVectors.length > 0))
      return false;
    return !(await this.losesColumns());
  }

  /** Whether the columns that the factor leaves out add more than rounding, in all the rows. */
  async losesColumns(): Promise<boolean> {
    for (const factored of this.factored) if (!(await this.losesNothing(factored))) return true;
    return false;
  }

  private async losesNothing({ factor, means, total }: Factored): Promise<boolean> {
    const { X, problem, peers } = this;
    if (factor.nullVectors.length === 0 || !(total > 0 && total < Infinity)) return true;
    const { sampleWeights } = problem;
    const squares = await peers.sum(
      X.product(sampleWeights, { isTransposed: true, isSquared: true }),
    );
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
    const length = Math.sqrt(await totalOf(peers, dot(rest, sampleWeights)));
    return onAny(peers, length <= roundingNoise(X.view()) * sizeOf(mixture));
  }

  /** Factors afresh if the curvature at this point has drifted, and tells whether it did. */
  async update(point: Coefficients): Promise<boolean> {
    const { factored, peers } = this;
    let hasChanged = false;
    this.isCurrent = true;
    for (const [k, curvatures] of this.curvaturesAt(point).entries()) {
      const old = factored[k];
      if (!(await onAny(peers, this.hasDrifted(curvatures, old.curvatures)))) continue;
      const next = await this.factorWith(curvatures);
      const lost = next.factor.nullVectors.length - old.factor.nullVectors.length;
      const isSound = lost <= 0 && next.total > 0 && next.total < Infinity;
      if (isSound) factored[k] = next;
      hasChanged ||= isSound;
      this.isCurrent &&= isSound;
    }
    return hasChanged;
  }

  /** H⁻¹g */
  solve(gradient: Coefficients): Coefficients {
    const width = this.factored.length;
    const given = width > 1 ? withoutCommonShift(gradient) : gradient;
    const weights = new Float64Array(given.weights.length);
    const intercept = this.factored.map(({ factor, total, means }, k) => {
      const slope = given.intercept[k];
      const own = means.map((mean, j) => given.weights[j * width + k] - mean * slope);
      factor.solve(own);
      for (let j = 0; j < own.length; j++) weights[j * width + k] = own[j];
      return slope / total - dot(means, own);
    });
    return width > 1 ? withoutCommonShift({ weights, intercept }) : { weights, intercept };
  }

  private curvaturesAt({ weights, intercept }: Coefficients): Float64Array[] {
    const { indices, centre } = this.sample;
    const { formula, offsets, width } = this.problem.response;
    const shifts = hostMargins(
      { rows: 1, columns: centre.length, values: centre },
      { weights, intercept },
    );
    const margins = this.rows.product(weights, { width });
    for (let row = 0, at = 0; row < indices.length; row++) {
      for (let k = 0; k < width; k++, at++) {
        margins[at] += shifts[k] + (offsets?.[indices[row] * width + k] ?? 0);
      }
    }
    return width > 1
      ? classCurvatures(margins, this.sample.weights)
      : [rowCurvatures(formula as Loss, margins, this.targets, this.sample.weights)];
  }

  private hasDrifted(curvatures: Float64Array, old: Float64Array): boolean {
    const beyond = new Float64Array(old.length);
    let total = 0;
    for (let k = 0; k < old.length; k++) {
      beyond[k] = Math.abs(curvatures[k] - old[k]) - DRIFT * old[k];
      total += beyond[k];
    }
    const byColumn = (): Float64Array =>
      this.rows.product(beyond, { isTransposed: true, isSquared: true });
    return (
      !(total <= 0) ||
      byColumn().some((excess, j) => excess > (DRIFT * this.ridge(j)) / this.peers.size)
    );
  }

  private ridge(column: number): number {
    return this.problem.l2 * (this.problem.penaltyFactor?.[column] ?? 1);
  }

  private async factorWith(curvatures: Float64Array): Promise<Factored> {
    const { peers } = this;
    const { intercept, width } = this.problem.response;
    const { centre } = this.sample;
    const size = centre.length;
    const own = curvatures.reduce((sum, curvature) => sum + curvature);
    const products = this.rows.gram(curvatures);
    const sums = this.rows.product(curvatures, { isTransposed: true });
    const rest = sums.map((sum) => (intercept && own > 0 ? sum / own : 0));
    const ownMeans = rest.map((mean, j) => mean + centre[j]);
    const { weight: total, means, distances } = await pooledMeans(peers, own, ownMeans);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        products[i * size + j] += own * distances[i] * distances[j] - own * rest[i] * rest[j];
      }
    }
    await peers.sum(products);
    for (let i = 0; i < size; i++) {
      products[i * size + i] += this.ridge(i);
      if (width > 1) products[i * size + i] *= 1 + CLASS_DAMPING;
    }
    return { factor: new CholeskyFactor(products, size), curvatures, total, means };
  }
}

/** Adding one number to all the classes of a column changes no loss, and the penalty is least at a mean of 0. */
export function withoutCommonShift({ weights, intercept }: Coefficients): Coefficients {
  const width = intercept.length;
  const centred = (values: ArrayLike<number>): Float64Array => {
    const result = Float64Array.from(values);
    for (let at = 0; at < result.length; at += width) {
      let mean = 0;
      for (let k = 0; k < width; k++) mean += result[at + k] / width;
      for (let k = 0; k < width; k++) result[at + k] -= mean;
    }
    return result;
  };
  return { weights: centred(weights), intercept: [...centred(intercept)] };
}
