import type { PointSummary } from '../solver/objective.js';
import type { Response } from './data.js';

/** Six digits of f, with a factor of two to spare, and three digits of x. */
const RELATIVE_GAP = 5e-7;
const RELATIVE_DISTANCE = 1e-3;
/** Where the data give far more curvature than the penalty, the bound on distance is very loose. */
const LOOSE = { distance: 3e-2, gradient: 1e-4 } as const;
/**
 * So is the bound on f. It may be this much higher if, over this many steps, ‖g‖ has halved while f
 * fell by less than the gap: what is left to gain is then a fraction of that fall.
 */
const STEADY = { slack: 20, steps: 4 } as const;

/** A stopping test from strong convexity μ: f − f* ≤ ‖g‖²/2μ and ‖x − x*‖ ≤ ‖g‖/μ. */
export function ridgeCertificate<V>(
  { loss: { formula, interceptCurvature }, intercept }: Response<V>,
  l2: number,
  squaredMeanRow: number,
): ((point: PointSummary) => boolean) | undefined {
  if (!formula || (intercept && !interceptCurvature)) return undefined;
  let largestGradient = 0;
  const recent: PointSummary[] = [];
  return ({ value, gradientNorm, xNorm }) => {
    // The solver may ask twice about one point.
    if (recent.at(-1)?.gradientNorm !== gradientNorm) recent.push({ value, gradientNorm, xNorm });
    if (recent.length > STEADY.steps + 1) recent.shift();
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
      recent[0].value - value <= wanted && gradientNorm <= recent[0].gradientNorm / 2;
    const slack = isSteady && recent.length > STEADY.steps ? STEADY.slack : 1;
    return distance <= slack * allowed * xNorm && gap <= slack * wanted;
  };
}
