import type { ColumnCurvatures } from '../column-curvatures.js';
import type { Strengths } from '../lasso/penalty.js';

export interface Scaling {
  /** One for each column, and a last for the intercept. */
  readonly sizes: Float64Array;
  readonly means: Float64Array;
  /** 1 for a column that the loss does not see once it is centred. */
  readonly constant: Uint8Array;
  /** Of the loss's curvature, that the sizes count beside the penalty's. */
  readonly share: number;
}

/** A constant column's deviation is rounding, of at most this share of its mean. */
const CONSTANT = 2 ** -46;

/** Well-fitted rows lose their curvature. In a wide X most directions have the penalty's alone, and full scaling would spread that cluster. */
const SHARE = { tall: 0.3, wide: 0.02 };

export function unscaled(columns: number): Scaling {
  const sizes = new Float64Array(columns + 1).fill(1);
  return { sizes, means: new Float64Array(columns), constant: new Uint8Array(columns), share: 1 };
}

/** Unit curvature in every variable, from the columns' moments and the loss's curvature at the start. */
export function jacobiScaling(
  moments: ColumnCurvatures,
  curvature: number,
  rows: number,
  strengths: Strengths,
): Scaling {
  const { total, means, spreads } = moments;
  const constant = new Uint8Array(means.length);
  for (let j = 0; j < means.length; j++) {
    if (spreads[j] <= total * (CONSTANT * means[j]) ** 2) constant[j] = 1;
  }
  const share = means.length > rows ? SHARE.wide : SHARE.tall;
  const first = { ...unscaled(means.length), constant, share: share * curvature };
  return { ...rescaled(first, moments, strengths), share };
}

/** For other curvatures of the rows. Where those have vanished, a size stays as it was. */
export function rescaled(
  old: Scaling,
  { total, means, spreads }: ColumnCurvatures,
  { l2, penaltyFactor }: Strengths,
): Scaling {
  const { constant, share } = old;
  const sizes = old.sizes.slice();
  for (let j = 0; j < sizes.length; j++) {
    const curvature =
      j < means.length
        ? (constant[j] ? 0 : share * spreads[j]) + l2 * (penaltyFactor?.[j] ?? 1)
        : share * total;
    if (curvature > 0 && curvature < Infinity) sizes[j] = Math.sqrt(curvature);
  }
  return { ...old, sizes, means };
}
