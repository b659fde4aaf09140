import type { PointSummary } from '../solver/objective.js';
import type { Response } from './data.js';

/** Six digits of f, with a factor of two to spare, and three digits of x. */
const RELATIVE_GAP = 5e-7;
const RELATIVE_DISTANCE = 1e-3;
/** Where the data give far more curvature than the penalty, the bound on distance is very loose. */
const LOOSE = { distance: 3e-2, gradient: 1e-4 } as const;

/** A stopping test from strong convexity μ: f − f* ≤ ‖g‖²/2μ and ‖x − x*‖ ≤ ‖g‖/μ. */
export function ridgeCertificate<V>(
  { loss: { formula, interceptCurvature }, intercept }: Response<V>,
  l2: number,
  squaredMeanRow: number,
): ((point: PointSummary) => boolean) | undefined {
  if (!formula || (intercept && !interceptCurvature)) return undefined;
  let largestGradient = 0;
  return ({ value, gradientNorm, xNorm }) => {
    largestGradient = Math.max(largestGradient, gradientNorm);
    // The intercept has only the loss's own curvature, and can cancel the mean of Xw.
    const mu =
      intercept && interceptCurvature
        ? Math.min(l2, interceptCurvature(value)) / (2 + 4 * squaredMeanRow)
        : l2;
    const distance = gradientNorm / mu;
    const gap = (distance * gradientNorm) / 2;
    const allowed =
      gradientNorm <= LOOSE.gradient * largestGradient ? LOOSE.distance : RELATIVE_DISTANCE;
    return distance <= allowed * xNorm && gap <= RELATIVE_GAP * Math.abs(value);
  };
}
