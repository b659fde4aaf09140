// The optimality conditions of the caller's problem, on the caller's data, in float64.
import { PRECISIONS } from '../core/precision.js';
import { Scope } from '../core/scope.js';
import type { Loss, PreciseMatrix } from '../device/contract.js';
import { rowCurvatures } from './curvature.js';
import type { Coefficients, Response } from './data.js';
import { Datafit } from './datafit.js';
import { dot, forEachEntry, roughMedian } from './host-rows.js';
import type { PlannedFit } from './request.js';

export interface Optimality {
  readonly value: number;
  /** Projected, where there are bounds. */
  readonly gradientNorm: number;
  /** What Newton steps in one centred weight at a time would gain in all, over f. */
  readonly gain: number;
  /** The gain that rounding can explain. */
  readonly noise: number;
  /** Each row's weight times its curvature. */
  readonly curvatures: Float64Array;
}

/** The rounding error of a long sum, in units in the last place of its terms. */
const SUM_ULPS = 64;
/** Of the mean count. A Poisson loss may pass through 0, which says nothing of its scale. */
const LEAST_POISSON_SCALE = 0.01;
/** Of Σhx². A spread below this has lost too many digits to be found by subtraction. */
const LEAST_SPREAD = 1e-6;

/** Xw + b and any offsets, as [rows, width]. */
export function preciseMargins(
  X: PreciseMatrix<unknown>,
  { weights, intercept }: Coefficients,
  offsets?: Float64Array,
): Float64Array {
  const width = intercept.length;
  const margins = X.product(weights, { width });
  for (let at = 0; at < margins.length; at++) {
    margins[at] += intercept[at % width] + (offsets ? offsets[at] : 0);
  }
  return margins;
}

/** The loss of each row, and the slopes of their weighted sum. */
export function preciseLosses<V>(
  { device, entries }: PreciseMatrix<unknown>,
  response: Response<V>,
  margins: Float64Array,
  sampleWeights: Float64Array,
): Record<'values' | 'slopes', Float64Array> {
  const scope = new Scope(device);
  try {
    const bare = { ...(response as Response<unknown>), intercept: false, offsets: undefined };
    const datafit = new Datafit(device, scope, bare, sampleWeights);
    const { values, slopes } = datafit.loss(scope.adopt(device.upload(margins)));
    return { values: entries(scope.adopt(values)), slopes: entries(scope.adopt(slopes)) };
  } finally {
    scope.dispose();
  }
}

/** For a built-in loss with no l1. `precision` is that of the fit. */
export function measureOptimality<V>(
  X: PreciseMatrix<unknown>,
  problem: PlannedFit<V>,
  point: Coefficients,
  precision: keyof typeof PRECISIONS,
): Optimality {
  const { response, sampleWeights, l2, penaltyFactor, bounds } = problem;
  const { width, targets, loss } = response;
  const margins = preciseMargins(X, point, response.offsets);
  const { values, slopes } = preciseLosses(X, response, margins, sampleWeights);
  const curvatures = rowCurvatures(response.formula as Loss, margins, targets, sampleWeights);
  const { total, means, spreads } = columnCurvatures(X, curvatures, response.intercept);
  const gradient = X.product(slopes, { width, isTransposed: true });
  const interceptSlopes = new Float64Array(width);
  for (let at = 0; response.intercept && at < slopes.length; at++) {
    interceptSlopes[at % width] += slopes[at];
  }
  const rounding = SUM_ULPS * PRECISIONS.float64.epsilon;
  const slopeNoise = rounding * slopes.reduce((sum, slope) => sum + Math.abs(slope), 0);

  let value = dot(values, sampleWeights);
  let squares = dot(interceptSlopes, interceptSlopes);
  let gain = total > 0 ? squares / total / 2 : 0;
  // Σ h·(the terms of a margin)², which sets the rounding error of the margins.
  let terms = total * point.intercept.reduce((sum, b) => sum + b * b, 0);
  for (let at = 0; at < gradient.length; at++) {
    const [j, weight] = [Math.floor(at / width), point.weights[at]];
    const ridge = l2 * (penaltyFactor?.[j] ?? 1);
    const slope = gradient[at] + ridge * weight;
    const centred = slope - means[j] * interceptSlopes[at % width];
    const isHeld = (g: number): boolean => weight === bounds?.[g > 0 ? 'lower' : 'upper'][j];
    const excess = Math.abs(centred) - slopeNoise * Math.abs(means[j]);
    value += (ridge / 2) * weight * weight;
    terms += (spreads[j] + total * means[j] ** 2) * weight * weight;
    if (!isHeld(slope)) squares += slope * slope;
    if (excess > 0 && !isHeld(centred)) gain += (excess / (spreads[j] + ridge)) * (excess / 2);
  }
  // A close fit in float32 keeps the rounding of an ordinary target, but not that of an outlier.
  const target = loss.isOfResidual ? roughMedian(targets.map(Math.abs), sampleWeights) : 1;
  const noise =
    rounding ** 2 * terms + (SUM_ULPS * PRECISIONS[precision].epsilon * target) ** 2 * total;
  const scale = Math.max(Math.abs(value), loss.link === 'log' ? LEAST_POISSON_SCALE * total : 0);
  const overF = (amount: number): number => (amount === 0 ? 0 : amount / scale);
  return {
    value,
    gradientNorm: Math.sqrt(squares),
    gain: overF(gain),
    noise: overF(noise),
    curvatures,
  };
}

/** Σh, and for each column the mean μ that an intercept takes up, and Σ h(x − μ)². */
function columnCurvatures(
  X: PreciseMatrix<unknown>,
  h: Float64Array,
  intercept: boolean,
): { total: number; means: Float64Array; spreads: Float64Array } {
  const total = h.reduce((sum, curvature) => sum + curvature);
  const means = new Float64Array(X.columns);
  const squares = X.product(h, { isTransposed: true, isSquared: true });
  if (!intercept || total === 0) return { total, means, spreads: squares };
  means.set(X.product(h, { isTransposed: true }).map((sum) => sum / total));
  const differences = squares.map((square, j) => square - total * means[j] ** 2);
  if (differences.every((spread, j) => spread >= LEAST_SPREAD * squares[j])) {
    return { total, means, spreads: differences };
  }
  const [spreads, stored] = [new Float64Array(X.columns), new Float64Array(X.columns)];
  forEachEntry(X.view(), (row, column, value) => {
    spreads[column] += h[row] * (value - means[column]) * (value - means[column]);
    stored[column] += h[row];
  });
  for (let j = 0; j < X.columns; j++) spreads[j] += Math.max(0, total - stored[j]) * means[j] ** 2;
  return { total, means, spreads };
}
