// The solver's variables in a fit on several ranks: u = size × w, and a scaled intercept that takes in μ·w.
// They are one flat vector, for all the columns or a working set.
// X is never changed to match, so no rank needs a second copy of its rows.
import type { SeparableTerm } from '../../solver/coordinates.js';
import type { Coefficients, Response } from '../data.js';
import type { Strengths } from '../lasso/penalty.js';
import { leastSubgradient } from '../penalties.js';
import type { Scaling } from './scaling.js';

export class Variables {
  /** The diagonal of the l2 penalty's Hessian. */
  readonly ridge?: Float64Array;
  readonly separable: SeparableTerm<Float64Array>;
  private readonly width: number;
  /** The number of weights, after which come any intercepts. */
  private readonly count: number;
  /** These have an entry for each variable. */
  private readonly sizes: Float64Array;
  private readonly means: Float64Array;
  /** Of each weight, among those of all the columns. */
  private readonly places: Int32Array;
  private readonly allWeights: number;
  /** 1/size, but 0 for a constant column. */
  private readonly factors: Float64Array;

  constructor(
    scaling: Scaling,
    private readonly strengths: Strengths,
    { width, intercept }: Pick<Response<unknown>, 'width' | 'intercept'>,
    /** Rounds a vector as the solver's space does. */
    private readonly stored: (vector: Float64Array) => Float64Array,
    /** The other columns have weights of 0. */
    set?: Int32Array,
  ) {
    const { sizes, means, constant } = scaling;
    const { l1, l2, penaltyFactor, bounds } = strengths;
    const columns = set?.length ?? means.length;
    const ofIntercept = sizes[means.length];
    const spread = (of: (j: number) => number, forIntercept: number): Float64Array => {
      const values = new Float64Array((columns + Number(intercept)) * width).fill(forIntercept);
      for (let j = 0, at = 0; j < columns; j++)
        for (let k = 0; k < width; k++) values[at++] = of(set ? set[j] : j);
      return values;
    };
    const factor = (j: number): number => penaltyFactor?.[j] ?? 1;
    this.width = width;
    this.count = columns * width;
    this.allWeights = means.length * width;
    this.places = new Int32Array(this.count);
    for (let j = 0, at = 0; j < columns; j++) {
      for (let k = 0; k < width; k++) this.places[at++] = (set ? set[j] : j) * width + k;
    }
    this.sizes = spread((j) => sizes[j], ofIntercept);
    this.means = spread((j) => means[j], 0);
    this.factors = spread((j) => (constant[j] ? 0 : 1 / sizes[j]), 1 / ofIntercept);
    if (l2 > 0) this.ridge = spread((j) => (l2 * factor(j)) / sizes[j] / sizes[j], 0);
    this.separable = {
      l1: l1 > 0 ? spread((j) => (l1 * factor(j)) / sizes[j], 0) : undefined,
      lower: bounds && stored(spread((j) => bounds.lower[j] * sizes[j], -Infinity)),
      upper: bounds && stored(spread((j) => bounds.upper[j] * sizes[j], Infinity)),
    };
  }

  from({ weights, intercept }: Coefficients): Float64Array {
    const { count, sizes, places } = this;
    const u = new Float64Array(sizes.length);
    const shifts = this.meanMargins(weights, this.means);
    for (let at = 0; at < count; at++) u[at] = sizes[at] * weights[places[at]];
    for (let k = 0; count + k < u.length; k++) {
      u[count + k] = sizes[count + k] * (intercept[k] + shifts[k]);
    }
    return this.stored(u);
  }

  /** The caller's coefficients, in which an active bound holds exactly. */
  coefficients(u: Float64Array): Coefficients {
    const { count, sizes, width, places } = this;
    const { bounds } = this.strengths;
    const { lower, upper } = this.separable;
    const weights = new Float64Array(this.allWeights);
    for (let at = 0; at < count; at++) weights[places[at]] = u[at] / sizes[at];
    for (let at = 0; bounds && lower && upper && at < count; at++) {
      const column = Math.floor(places[at] / width);
      if (u[at] <= lower[at]) weights[places[at]] = bounds.lower[column];
      if (u[at] >= upper[at]) weights[places[at]] = bounds.upper[column];
    }
    return this.withIntercept(weights, u, this.means);
  }

  /** The linear map to coefficients with the same margins on X less `centre`, and its transpose. */
  forRows(centre?: Float64Array): {
    map(u: Float64Array): Coefficients;
    transposed(gradient: Coefficients): Float64Array;
  } {
    const { count, factors, width, places } = this;
    const means = centre
      ? this.means.map((mean, at) => mean - (centre[Math.floor(places[at] / width)] ?? 0))
      : this.means;
    return {
      map: (u) => {
        const weights = new Float64Array(this.allWeights);
        for (let at = 0; at < count; at++) weights[places[at]] = u[at] * factors[at];
        return this.withIntercept(weights, u, means);
      },
      transposed({ weights, intercept }) {
        const gradient = new Float64Array(factors.length);
        for (const [k, slope] of intercept.entries()) {
          for (let at = k; at < count; at += width) {
            gradient[at] = (weights[places[at]] - means[at] * slope) * factors[at];
          }
          if (count < gradient.length) gradient[count + k] = slope * factors[count + k];
        }
        return gradient;
      },
    };
  }

  /** ∂f/∂w at a fixed centred intercept, from the smooth gradient in u. */
  centredSlopes(gradient: Float64Array): Float64Array {
    return gradient.slice(0, this.count).map((slope, at) => slope * this.sizes[at]);
  }

  /** The norms of x and of the least subgradient, in the caller's variables. */
  callersNorms(u: Float64Array, gradient: Float64Array): { gradientNorm: number; xNorm: number } {
    const { count, sizes, means, width } = this;
    const { l1, lower, upper } = this.separable;
    const isSmooth = !l1 && !lower;
    let [gg, xx] = [0, 0];
    for (let k = 0; k < width; k++) {
      const ofIntercept = count < u.length ? gradient[count + k] * sizes[count + k] : 0;
      let intercept = count < u.length ? u[count + k] / sizes[count + k] : 0;
      for (let at = k; at < count; at += width) {
        const weight = u[at] / sizes[at];
        let slope = gradient[at] * sizes[at] + means[at] * ofIntercept;
        if (!isSmooth) {
          slope = leastSubgradient(
            u[at],
            slope,
            l1 ? l1[at] * sizes[at] : 0,
            lower?.[at],
            upper?.[at],
          );
        }
        gg += slope * slope;
        xx += weight * weight;
        intercept -= means[at] * weight;
      }
      gg += ofIntercept * ofIntercept;
      xx += intercept * intercept;
    }
    return { gradientNorm: Math.sqrt(gg), xNorm: Math.sqrt(xx) };
  }

  private withIntercept(weights: Float64Array, u: Float64Array, means: Float64Array): Coefficients {
    const { count, sizes } = this;
    const intercept = this.meanMargins(weights, means).map((shift, k) =>
      count < u.length ? u[count + k] / sizes[count + k] - shift : 0,
    );
    return { weights, intercept };
  }

  /** μ·w for each margin of a row. */
  private meanMargins(weights: ArrayLike<number>, means: Float64Array): number[] {
    const { count, width, places } = this;
    return Array.from({ length: width }, (_, k) => {
      let sum = 0;
      for (let at = k; at < count; at += width) sum += means[at] * weights[places[at]];
      return sum;
    });
  }
}
