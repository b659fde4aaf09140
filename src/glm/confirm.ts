// A run on rounded or transformed data is held to the optimality conditions of the caller's own problem.
// Where it falls short, the fit goes on in float64, in coordinates that suit the curvature it has reached.
import { PRECISIONS } from '../core/precision.js';
import type { Status, Termination } from '../core/result.js';
import { minimumFound, toleranceMet, toleranceOutOfReach } from '../solver/termination/messages.js';
import { outlierInflation } from './cholesky/row-sample.js';
import type { Fit } from './data.js';
import { measureOptimality } from './optimality.js';
import { canWhiten, type Plan } from './plan.js';
import { preciseMatrix } from './precise.js';
import type { PlannedFit } from './request.js';
import { followPlan } from './routes.js';

/** Of f. A run to the limit of float32 leaves far less. */
const RELATIVE_GAIN = 1e-7;
/** Each takes in the outliers that the last has fitted, so few are ever needed. */
const MAX_REFITS = 12;
/** A refit that lowers f by less than this share, and the gain by less than this factor, is stuck. */
const NO_PROGRESS = { value: 1e-12, gain: 4 };
/** The endings that may be the work of rounding. A built-in loss has no kink, and no edge to its domain. */
const DOUBTFUL: readonly Status[] = ['converged', 'line-search-failed', 'non-finite'];

const UNCONFIRMED: Termination = {
  status: 'precision-limit',
  message:
    'Rounding keeps the fit from its minimum, even in float64. Look for a few huge entries in X or y.',
};

export async function confirm<V>(
  planned: PlannedFit<V>,
  first: Fit,
): Promise<Fit & { plan: Plan }> {
  const { design, response, statistics, sampleWeights, options } = planned;
  const { gradientTolerance: absolute, relativeGradientTolerance: relative } = options;
  const hasTolerance = (absolute ?? relative) !== undefined;
  let [fit, { plan }] = [first, planned];
  const isOnX = plan.route === 'direct' || plan.route === 'row-space';
  const isProven = fit.isCertified || (isOnX && hasTolerance && fit.result.converged);
  const isCheckable = response.loss.formula && planned.l1 === 0;
  if (isProven || !isCheckable || !DOUBTFUL.includes(fit.result.status)) return { ...fit, plan };

  const X = await preciseMatrix(design);
  const start = relative ? measureOptimality(X, planned, planned.start, 'float64') : undefined;
  const tolerance = Math.max(absolute ?? 0, (relative ?? 0) * (start?.gradientNorm ?? 0));
  // An outlier's curvature may be about to vanish, and until then it makes the gain look small.
  const inflation =
    response.loss.name === 'squared' ? 1 : outlierInflation(X.view(), sampleWeights);
  let last = { value: Infinity, gain: Infinity };
  for (let refits = 0; DOUBTFUL.includes(fit.result.status); refits++) {
    const now = measureOptimality(X, planned, fit, plan.precision);
    const { value, gradientNorm, gain, curvatures } = now;
    if (!Number.isFinite(value)) break;
    const precision = PRECISIONS[plan.precision];
    const isStuck =
      refits === MAX_REFITS ||
      (last.value - value <= NO_PROGRESS.value * Math.abs(value) &&
        Math.max(gain, last.gain) <= NO_PROGRESS.gain * Math.min(gain, last.gain));
    let end: Termination | undefined;
    if (hasTolerance) {
      if (gradientNorm <= tolerance) end = toleranceMet(gradientNorm, tolerance);
      else if (isStuck) end = toleranceOutOfReach(gradientNorm, tolerance, precision);
    } else if (gain > RELATIVE_GAIN + now.noise) {
      if (isStuck) end = UNCONFIRMED;
    } else if (
      isStuck ||
      (fit.result.converged && (inflation === 1 || gain * inflation <= RELATIVE_GAIN))
    ) {
      end = fit.result.iterations > 0 ? minimumFound(gradientNorm, precision) : fit.result;
    }
    if (end) {
      const { status, message } = end;
      const verdict = { value, gradientNorm, status, message, converged: status === 'converged' };
      return { ...fit, result: { ...fit.result, ...verdict }, plan };
    }

    const total = curvatures.reduce((sum, curvature) => sum + curvature);
    const route = canWhiten(statistics) && !planned.bounds ? 'whitened' : 'standardized';
    plan = { ...plan, precision: 'float64', preconditioner: 'none', route };
    last = now;
    fit = await followPlan({
      ...planned,
      plan,
      start: fit,
      hessian: undefined,
      precondition: undefined,
      rowCurvatures: total > 0 && total < Infinity ? curvatures : undefined,
      options: {
        ...options,
        gradientTolerance: hasTolerance ? tolerance : undefined,
        relativeGradientTolerance: undefined,
      },
    });
  }
  return { ...fit, plan };
}
