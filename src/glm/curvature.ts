import { type Loss, marginsPerRow } from '../device/contract.js';

/** Where a loss is linear, a row keeps this share of its curvature, falling with the distance. */
const BEYOND_KINK = 1e-3;

type Curvature = (z: number, y: number, delta: number) => number;

const CURVATURES: Record<Exclude<Loss['kind'], 'softmax'>, Curvature> = {
  squared: () => 1,
  poisson: (z) => Math.exp(z),
  logistic: (z) => 1 / (2 + 2 * Math.cosh(z)),
  huber: (z, y, delta) => (Math.abs(z - y) <= delta ? 1 : BEYOND_KINK * (delta / (z - y)) ** 2),
  'squared-hinge': (z, y) => (y * z < 1 ? 2 : (2 * BEYOND_KINK) / (z * z)),
};

/** Each row's weight times ∂²ℓ/∂z², or for softmax times the largest over its margins. */
export function rowCurvatures(
  loss: Loss,
  margins: Float64Array,
  targets: Float64Array,
  weights: Float64Array,
): Float64Array {
  const width = marginsPerRow(loss);
  const delta = 'delta' in loss ? loss.delta : 0;
  const ofMargin = loss.kind === 'softmax' ? undefined : CURVATURES[loss.kind];
  const curvatures = new Float64Array(weights.length);
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] === 0) continue;
    const curvature = ofMargin
      ? ofMargin(margins[row], targets[row], delta)
      : softmaxCurvature(margins.subarray(row * width, (row + 1) * width));
    curvatures[row] = weights[row] * curvature;
  }
  return curvatures;
}

/** p(1 − p) for the likeliest class. */
function softmaxCurvature(z: Float64Array): number {
  const top = z.reduce((best, margin, k) => (margin > z[best] ? k : best), 0);
  const odds = z.reduce((sum, margin, k) => (k === top ? sum : sum + Math.exp(margin - z[top])), 0);
  return odds / (1 + odds) ** 2;
}

/** For softmax: each row's weight times p(1 − p), for one class at a time. */
export function classCurvatures(margins: Float64Array, weights: Float64Array): Float64Array[] {
  const width = margins.length / weights.length;
  const curvatures = Array.from({ length: width }, () => new Float64Array(weights.length));
  for (let row = 0; row < weights.length; row++) {
    const z = margins.subarray(row * width, (row + 1) * width);
    const largest = Math.max(...z);
    const odds = z.map((margin) => Math.exp(margin - largest));
    const total = odds.reduce((sum, each) => sum + each);
    for (const [k, own] of odds.entries()) {
      // For the likeliest class 1 − p cancels.
      curvatures[k][row] =
        weights[row] * (own === 1 ? softmaxCurvature(z) : (own * (total - own)) / total ** 2);
    }
  }
  return curvatures;
}
