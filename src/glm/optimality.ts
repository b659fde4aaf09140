// The optimality conditions of the caller's problem, on the caller's data, in float64.
import { PRECISIONS } from '../core/precision.js';
import { Scope } from '../core/scope.js';
import type { Loss, PreciseMatrix } from '../device/contract.js';
import { type ColumnCurvatures, columnCurvatures } from './column-curvatures.js';
import { rowCurvatures } from './curvature.js';
import { type Coefficients, peersOf, type Response } from './data.js';
import { Datafit } from './datafit.js';
import { dot, roughMedian } from './host-rows.js';
import { leastSubgradient } from './penalties.js';
import type { PosedFit } from './request.js';

export interface Optimality {
  readonly value: number;
  /** Projected, where there are bounds. */
  readonly gradientNorm: number;
  /** The least subgradient in each weight, once the intercept has centred its column. */
  readonly subgradient: Float64Array;
  /** What Newton steps in one centred weight at a time would gain in all, over f. */
  readonly gain: number;
  /** The gain that rounding can explain. */
  readonly noise: number;
  /** Each row's weight times its curvature. */
  readonly curvatures: Float64Array;
  readonly columns: ColumnCurvatures;
}

/** The rounding error of a long sum, in units in the last place of its terms. */
const SUM_ULPS = 64;
/** Of the mean count. A Poisson loss may pass through 0, which says nothing of its scale. */
const LEAST_POISSON_SCALE = 0.01;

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

/** For a built-in loss. `precision` is that of the fit. */
export async function measureOptimality<V>(
  X: PreciseMatrix<unknown>,
  problem: PosedFit<V>,
  point: Coefficients,
  precision: keyof typeof PRECISIONS,
): Promise<Optimality> {
  const { response, sampleWeights, l1, l2, penaltyFactor, bounds } = problem;
  const peers = peersOf(problem.design);
  const { width, targets, loss } = response;
  const margins = preciseMargins(X, point, response.offsets);
  const { values, slopes } = preciseLosses(X, response, margins, sampleWeights);
  const curvatures = rowCurvatures(response.formula as Loss, margins, targets, sampleWeights);
  const columns = await columnCurvatures(X, curvatures, response.intercept, peers);
  const { total, means, spreads } = columns;
  const gradient = await peers.sum(X.product(slopes, { width, isTransposed: true }));
  const interceptSlopes = new Float64Array(width);
  for (let at = 0; response.intercept && at < slopes.length; at++) {
    interceptSlopes[at % width] += slopes[at];
  }
  const rounding = SUM_ULPS * PRECISIONS.float64.epsilon;
  await peers.sum(interceptSlopes);
  const [meanLoss, slopeSizes] = await peers.totals(
    dot(values, sampleWeights),
    slopes.reduce((sum, slope) => sum + Math.abs(slope), 0),
  );
  const slopeNoise = rounding * slopeSizes;

  const subgradient = new Float64Array(gradient.length);
  let value = meanLoss;
  let squares = dot(interceptSlopes, interceptSlopes);
  let gain = total > 0 ? squares / total / 2 : 0;
  // Σ h·(the terms of a margin)², which sets the rounding error of the margins.
  let terms = total * point.intercept.reduce((sum, b) => sum + b * b, 0);
  for (let at = 0; at < gradient.length; at++) {
    const [j, weight] = [Math.floor(at / width), point.weights[at]];
    const factor = penaltyFactor?.[j] ?? 1;
    const ridge = l2 * factor;
    const least = (slope: number): number =>
      leastSubgradient(weight, slope, l1 * factor, bounds?.lower[j], bounds?.upper[j]);
    const slope = gradient[at] + ridge * weight;
    const centred = least(slope - means[j] * interceptSlopes[at % width]);
    subgradient[at] = centred;
    const excess = Math.abs(centred) - slopeNoise * Math.abs(means[j]);
    value += (ridge / 2) * weight * weight + l1 * factor * Math.abs(weight);
    terms += (spreads[j] + total * means[j] ** 2) * weight * weight;
    squares += least(slope) ** 2;
    if (excess > 0) gain += (excess / (spreads[j] + ridge)) * (excess / 2);
  }
  // A close fit in float32 keeps the rounding of an ordinary target, but not that of an outlier.
  const target = loss.isOfResidual
    ? await roughMedian(targets.map(Math.abs), sampleWeights, peers)
    : 1;
  const noise =
    rounding ** 2 * terms + (SUM_ULPS * PRECISIONS[precision].epsilon * target) ** 2 * total;
  const scale = Math.max(Math.abs(value), loss.link === 'log' ? LEAST_POISSON_SCALE * total : 0);
  const overF = (amount: number): number => (amount === 0 ? 0 : amount / scale);
  return {
    value,
    gradientNorm: Math.sqrt(squares),
    subgradient,
    gain: overF(gain),
    noise: overF(noise),
    curvatures,
    columns,
  };
}
