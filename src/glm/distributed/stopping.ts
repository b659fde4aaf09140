// When a large fit has the six digits of f that it is after.
import type { PointSummary } from '../../solver/objective.js';
import { ridgeCertificate } from '../certificate.js';
import { dot } from '../host-rows.js';
import type { PosedFit } from '../request.js';
import type { Scaling } from './scaling.js';

/** Of a point in the solver's variables and in the caller's. A `'likely'` minimum is confirmed afterwards. */
export type StoppingTest = (
  own: PointSummary,
  callers: PointSummary,
  gMg: number,
) => 'proven' | 'likely' | undefined;

/** Of f, for ‖g‖‖u‖: by convexity that bounds f − f*, unless the minimum is further away than 0 is. */
const RELATIVE_GAP = { model: 1e-6, scoring: 1e-4 };

/** None for a caller's loss, which may not be convex. */
export function convexityTest<V>(
  { response, l2, penaltyFactor, isForScoring }: PosedFit<V>,
  { means }: Scaling,
): StoppingTest | undefined {
  if (!response.loss.formula) return undefined;
  const leastL2 = l2 * (penaltyFactor?.reduce((a, b) => Math.min(a, b)) ?? 1);
  const proves = ridgeCertificate(response, leastL2, dot(means, means));
  const gap = RELATIVE_GAP[isForScoring ? 'scoring' : 'model'];
  return ({ value, gradientNorm, xNorm }, callers) => {
    if (proves?.(callers)) return 'proven';
    return xNorm > 0 && gradientNorm * xNorm <= gap * Math.abs(value) ? 'likely' : undefined;
  };
}
