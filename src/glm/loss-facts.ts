// What is known of each built-in loss, beyond its values and slopes.

import type { PointSummary } from '../solver/objective.js';
import type { Response } from './device.js';
import { sampledIndices } from './host-rows.js';

type Kind = Response<unknown>['loss']['kind'];

function meanTarget({ targets }: Response<unknown>, shares: Float64Array): number {
  return shares.reduce((sum, share, row) => sum + share * targets[row], 0);
}

/** The loss's second derivative at the start of a fit, roughly. */
export function typicalCurvature(response: Response<unknown>, shares: Float64Array): number {
  const { kind } = response.loss;
  if (kind === 'poisson') return meanTarget(response, shares) || 1;
  return kind === 'logistic' || kind === 'softmax' ? 1 / 4 : 1;
}

export function startingIntercept(response: Response<unknown>, shares: Float64Array): number {
  const isPoisson = response.intercept && response.loss.kind === 'poisson';
  return isPoisson ? Math.log(typicalCurvature(response, shares)) : 0;
}

/** A median target, which the intercept can take over so that float32 keeps the targets' digits. */
export function targetOffset({ loss, targets, intercept }: Response<unknown>): number {
  if (!intercept || (loss.kind !== 'squared' && loss.kind !== 'huber')) return 0;
  const sample = Float64Array.from(sampledIndices(targets.length, 1, 255), (row) => targets[row]);
  return sample.sort()[sample.length >> 1];
}

const RELATIVE_GAP = 5e-7;
const RELATIVE_DISTANCE = 1e-3;
/** Where the data give far more curvature than the penalty, the bound on distance is very loose. */
const LOOSE = { distance: 3e-2, gradient: 1e-4 } as const;

/** The curvature that a loss gives the intercept, near a point with this value. */
const INTERCEPT_CURVATURE: Partial<Record<Kind, (value: number) => number>> = {
  squared: () => 1,
  logistic: (value) => value / 4,
  softmax: (value) => value / 16,
  'squared-hinge': (value) => value / 4,
};

/** With curvature μ or more, f − f* ≤ ‖g‖²/2μ and ‖x − x*‖ ≤ ‖g‖/μ. */
export function ridgeCertificate(
  { loss, intercept }: Response<unknown>,
  l2: number,
  squaredMeanRow: number,
): ((point: PointSummary) => boolean) | undefined {
  const ofIntercept = INTERCEPT_CURVATURE[loss.kind];
  if (loss.kind === 'custom' || (intercept && !ofIntercept)) return undefined;
  let largestGradient = 0;
  return ({ value, gradientNorm, xNorm }) => {
    largestGradient = Math.max(largestGradient, gradientNorm);
    // The intercept has only the loss's own curvature, and can cancel the mean of Xw.
    const curvature =
      intercept && ofIntercept ? Math.min(l2, ofIntercept(value)) / (2 + 4 * squaredMeanRow) : l2;
    const distance = gradientNorm / curvature;
    const gap = (distance * gradientNorm) / 2;
    const allowed =
      gradientNorm <= LOOSE.gradient * largestGradient ? LOOSE.distance : RELATIVE_DISTANCE;
    return distance <= allowed * xNorm && gap <= RELATIVE_GAP * Math.abs(value);
  };
}
