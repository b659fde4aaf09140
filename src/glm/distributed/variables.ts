// The solver's variables in a fit on several ranks: u = size × w, and a scaled intercept that takes in μ·w.
// They are one flat vector. X is never changed to match, so no rank needs a second copy of its rows.
import type { SeparableTerm } from '../../solver/coordinates.js';
import type { ColumnCurvatures } from '../column-curvatures.js';
import type { Coefficients, Response } from '../data.js';
import { repeatEach } from '../host-rows.js';
import type { Strengths } from '../lasso/penalty.js';
import { leastSubgradient } from '../penalties.js';

export interface Scaling {
  /** One for each column, and a last for the intercept. */
  readonly sizes: Float64Array;
  readonly means: Float64Array;
  /** 1 for a column that the loss does not see once it is centred. */
  readonly constant?: Uint8Array;
}

export interface Flat extends Coefficients {
  readonly weights: Float64Array;
}

/** A constant column's deviation is rounding, of at most this share of its mean. */
const CONSTANT = 2 ** -46;

export function unscaled(columns: number): Scaling {
  return { sizes: new Float64Array(columns + 1).fill(1), means: new Float64Array(columns) };
}

/** Unit curvature in every variable. `first` is the scaling from the start, which saw every row. */
export function jacobiScaling(
  { total, means, spreads }: ColumnCurvatures,
  { l2, penaltyFactor }: Strengths,
  first?: Scaling,
): Scaling {
  const constant =
    first?.constant ??
    Uint8Array.from(spreads, (spread, j) => Number(spread <= total * (CONSTANT * means[j]) ** 2));
  const sizes = new Float64Array(means.length + 1).map((_, j) => {
    const curvature =
      j < means.length ? (constant[j] ? 0 : spreads[j]) + l2 * (penaltyFactor?.[j] ?? 1) : total;
    return curvature > 0 && curvature < Infinity ? Math.sqrt(curvature) : (first?.sizes[j] ?? 1);
  });
  return { sizes, means, constant };
}

export class Variables {
  readonly length: number;
  /** The diagonal of the l2 penalty's Hessian. */
  readonly ridge?: Float64Array;
  readonly separable: SeparableTerm<Float64Array>;
  private readonly columns: number;
  private readonly width: number;
  private readonly hasIntercept: boolean;

  constructor(
    private readonly scaling: Scaling,
    private readonly strengths: Strengths,
    { width, intercept }: Pick<Response<unknown>, 'width' | 'intercept'>,
    /** Rounds a vector as the solver's space does. */
    private readonly stored: (vector: Float64Array) => Float64Array,
  ) {
    const { sizes, means } = scaling;
    const { l1, l2, penaltyFactor, bounds } = strengths;
    const columns = means.length;
    [this.columns, this.width, this.hasIntercept] = [columns, width, intercept];
    this.length = (columns + Number(intercept)) * width;
    const spread = (of: (j: number, size: number) => number, free: number): Float64Array =>
      repeatEach(
        sizes.slice(0, this.length / width).map((size, j) => (j < columns ? of(j, size) : free)),
        width,
      );
    const factor = (j: number): number => penaltyFactor?.[j] ?? 1;
    if (l2 > 0) this.ridge = spread((j, size) => (l2 * factor(j)) / size / size, 0);
    this.separable = {
      l1: l1 > 0 ? spread((j, size) => (l1 * factor(j)) / size, 0) : undefined,
      lower: bounds && stored(spread((j, size) => bounds.lower[j] * size, -Infinity)),
      upper: bounds && stored(spread((j, size) => bounds.upper[j] * size, Infinity)),
    };
  }

  from({ weights, intercept }: Coefficients): Float64Array {
    const { columns, width } = this;
    const { sizes, means } = this.scaling;
    const u = new Float64Array(this.length);
    const centred = [...intercept];
    for (let j = 0, at = 0; j < columns; j++) {
      for (let k = 0; k < width; k++, at++) {
        u[at] = sizes[j] * weights[at];
        centred[k] += means[j] * weights[at];
      }
    }
    if (this.hasIntercept)
      u.set(
        centred.map((c) => c * sizes[columns]),
        columns * width,
      );
    return this.stored(u);
  }

  /** The caller's coefficients, in which an active bound holds exactly. */
  coefficients(u: Float64Array): Flat {
    const { bounds } = this.strengths;
    const { lower, upper } = this.separable;
    const { sizes } = this.scaling;
    return this.mapped(u, (j, at) => {
      if (!bounds || !lower || !upper) return u[at] / sizes[j];
      if (u[at] <= lower[at]) return bounds.lower[j];
      return u[at] >= upper[at] ? bounds.upper[j] : u[at] / sizes[j];
    });
  }

  /** The linear map to coefficients with the same margins, on X less `centre`. */
  forRows(u: Float64Array, centre?: Float64Array): Flat {
    const { sizes, constant } = this.scaling;
    return this.mapped(u, (j, at) => (constant?.[j] ? 0 : u[at] / sizes[j]), centre);
  }

  /** Its transpose. */
  gradientFromRows({ weights, intercept }: Coefficients, centre?: Float64Array): Float64Array {
    const { columns, width } = this;
    const { sizes, means, constant } = this.scaling;
    const gradient = new Float64Array(this.length);
    for (let j = 0; j < columns; j++) {
      const mean = means[j] - (centre?.[j] ?? 0);
      for (let k = 0, at = j * width; k < width && !constant?.[j]; k++, at++) {
        gradient[at] = (weights[at] - mean * intercept[k]) / sizes[j];
      }
    }
    for (let k = 0; k < width && this.hasIntercept; k++) {
      gradient[columns * width + k] = intercept[k] / sizes[columns];
    }
    return gradient;
  }

  /** ∂f/∂w at a fixed centred intercept, from the smooth gradient in u. */
  centredSlopes(gradient: Float64Array): Float64Array {
    const { columns, width, scaling } = this;
    return gradient
      .slice(0, columns * width)
      .map((slope, at) => slope * scaling.sizes[Math.floor(at / width)]);
  }

  /** ‖subgradient‖² and ‖x‖², in the caller's variables. */
  callersSquares(u: Float64Array, gradient: Float64Array): { gradient: number; x: number } {
    const { columns, width } = this;
    const { sizes, means } = this.scaling;
    const { l1, penaltyFactor, bounds } = this.strengths;
    const { weights, intercept } = this.coefficients(u);
    const slopes = intercept.map((_, k) => (gradient[columns * width + k] ?? 0) * sizes[columns]);
    const squares = { gradient: 0, x: 0 };
    for (let k = 0; k < width; k++) {
      squares.gradient += slopes[k] ** 2;
      squares.x += intercept[k] ** 2;
    }
    for (let j = 0, at = 0; j < columns; j++) {
      const own = l1 * (penaltyFactor?.[j] ?? 1);
      for (let k = 0; k < width; k++, at++) {
        const smooth = gradient[at] * sizes[j] + means[j] * slopes[k];
        const slope = leastSubgradient(
          weights[at],
          smooth,
          own,
          bounds?.lower[j],
          bounds?.upper[j],
        );
        squares.gradient += slope * slope;
        squares.x += weights[at] * weights[at];
      }
    }
    return squares;
  }

  private mapped(
    u: Float64Array,
    weightAt: (j: number, at: number) => number,
    centre?: Float64Array,
  ): Flat {
    const { columns, width } = this;
    const { sizes, means } = this.scaling;
    const weights = new Float64Array(columns * width);
    const intercept = Array.from(
      { length: width },
      (_, k) => (u[columns * width + k] ?? 0) / sizes[columns],
    );
    for (let j = 0, at = 0; j < columns; j++) {
      const mean = means[j] - (centre?.[j] ?? 0);
      for (let k = 0; k < width; k++, at++) {
        weights[at] = weightAt(j, at);
        intercept[k] -= mean * weights[at];
      }
    }
    return { weights, intercept };
  }
}
