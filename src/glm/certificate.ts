import type { PointSummary } from '../solver/objective.js';
import type { PosedFit } from './request.js';

/** Six digits of f, with a factor of two to spare, and three digits of x. */
const RELATIVE_GAP = 5e-7;
const RELATIVE_DISTANCE = 1e-3;
/** Where the data give far more curvature than the penalty, the bound on distance is very loose. */
const LOOSE = { distance: 3e-2, gradient: 1e-4 } as const;
/**
 * So is the bound on f. It may be this much higher if, over this many steps, ‖g‖ has halved while f
 * fell by less than the gap: what is left to gain is then a fraction of that fall. A long run converges
 * slowly, so it is judged over this share of its steps, if that is more.
 */
const STEADY = { slack: 20, steps: 4, share: 1 / 8 } as const;

/** A stopping test from strong convexity μ: f − f* ≤ ‖g‖²/2μ and ‖x − x*‖ ≤ ‖g‖/μ. */
export function ridgeCertificate<V>(
  fit: Pick<PosedFit<V>, 'response' | 'l2' | 'penaltyFactor'>,
  squaredMeanRow: number,
): ((point: PointSummary) => boolean) | undefined {
  const { intercept, loss } = fit.response;
  const { formula, interceptCurvature } = loss;
  const l2 = fit.l2 * (fit.penaltyFactor?.reduce((a, b) => Math.min(a, b)) ?? 1);
  if (!formula || (intercept && !interceptCurvature)) return undefined;
  let largestGradient = 0;
  const seen: PointSummary[] = [];
  return ({ value, gradientNorm, xNorm }) => {
    // The solver may ask twice about one point.
    if (seen.at(-1)?.gradientNorm !== gradientNorm) seen.push({ value, gradientNorm, xNorm });
    const steps = Math.max(STEADY.steps, Math.floor(STEADY.share * seen.length));
    const before = seen.at(-1 - steps);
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
    const wanted = RELATIVE_GAP * Math.abs(value);
    const isSteady =
      before && before.value - value <= wanted && gradientNorm <= before.gradientNorm / 2;
    const slack = isSteady ? STEADY.slack : 1;
    return distance <= slack * allowed * xNorm && gap <= slack * wanted;
  };
}
