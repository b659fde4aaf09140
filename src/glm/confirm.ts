// A run on rounded or transformed data is held to the optimality conditions of the caller's own problem.
// Where it falls short, the fit goes on in float64, in coordinates that suit the curvature it has reached.
import { PRECISIONS } from '../core/precision.js';
import type { Status, Termination } from '../core/result.js';
import { minimumFound, toleranceMet, toleranceOutOfReach } from '../solver/termination/messages.js';
import { columnSizes, outlierInflation } from './cholesky/row-sample.js';
import { type Fit, peersOf } from './data.js';
import { measureOptimality, type Optimality } from './optimality.js';
import { canWhiten, type Plan } from './plan.js';
import { preciseMatrix } from './precise.js';
import type { PlannedFit, PosedFit } from './request.js';
import { followPlan } from './routes.js';

/** Of f. A run to the limit of float32 leaves far less. */
const RELATIVE_GAIN = 1e-7;
/** Each takes in the outliers that the last has fitted, so few are ever needed. */
const MAX_REFITS = 12;
/** A refit that lowers f by less than this share, and the gain by less than this factor, is stuck. */
const NO_PROGRESS = { value: 1e-12, gain: 4 };
/** The endings that may be the work of rounding. A built-in loss has no kink, and no edge to its domain. */
export const DOUBTFUL: readonly Status[] = ['converged', 'line-search-failed', 'non-finite'];

const UNCONFIRMED: Termination = {
  status: 'precision-limit',
  message:
    'Rounding keeps the fit from its minimum, even in float64. Look for a few huge entries in X or y.',
};

type PlannedResult = Fit & { plan: Plan };

/** Goes on in float64, from a start at which `Optimality` has been measured. */
export type Refit<V> = (
  rest: Pick<PosedFit<V>, 'start' | 'options'>,
  now: Optimality,
) => Promise<PlannedResult>;

/** For a fit in one process. */
export function confirmPlanned<V>(planned: PlannedFit<V>, first: Fit): Promise<PlannedResult> {
  const { statistics, bounds, l1 } = planned;
  const fit = { ...first, plan: planned.plan };
  // The working set has its own float64 test.
  if (l1 > 0) return Promise.resolve(fit);
  const route = canWhiten(statistics) && !bounds ? 'whitened' : 'standardized';
  const plan: Plan = { ...planned.plan, precision: 'float64', preconditioner: 'none', route };
  return confirm(planned, fit, async (rest, { curvatures, columns: { total } }) => ({
    ...(await followPlan({
      ...planned,
      ...rest,
      plan,
      hessian: undefined,
      precondition: undefined,
      rowCurvatures: total > 0 && total < Infinity ? curvatures : undefined,
    })),
    plan,
  }));
}

export async function confirm<V>(
  posed: PosedFit<V>,
  first: PlannedResult,
  refit: Refit<V>,
): Promise<PlannedResult> {
  const { design, response, sampleWeights, options } = posed;
  const { gradientTolerance: absolute, relativeGradientTolerance: relative } = options;
  const hasTolerance = (absolute ?? relative) !== undefined;
  let fit = first;
  const isOnX = fit.plan.route === 'direct' || fit.plan.route === 'row-space';
  const isProven = fit.isCertified || (isOnX && hasTolerance && fit.result.converged);
  if (isProven || !response.loss.formula || !DOUBTFUL.includes(fit.result.status)) return fit;

  const X = await preciseMatrix(design);
  const start = relative ? await measureOptimality(X, posed, posed.start, 'float64') : undefined;
  const tolerance = Math.max(absolute ?? 0, (relative ?? 0) * (start?.gradientNorm ?? 0));
  // An outlier's curvature may be about to vanish, and until then it makes the gain look small.
  const inflation =
    response.loss.name === 'squared'
      ? 1
      : outlierInflation(await peersOf(design).sum(columnSizes(X.view(), sampleWeights)));
  let last = { value: Infinity, gain: Infinity };
  for (let refits = 0; DOUBTFUL.includes(fit.result.status); refits++) {
    const now = await measureOptimality(X, posed, fit, fit.plan.precision);
    const { value, gradientNorm, gain } = now;
    if (!Number.isFinite(value)) break;
    const precision = PRECISIONS[fit.plan.precision];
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
      return { ...fit, result: { ...fit.result, ...verdict } };
    }

    last = now;
    const toAbsolute = {
      gradientTolerance: hasTolerance ? tolerance : undefined,
      relativeGradientTolerance: undefined,
    };
    fit = await refit({ start: fit, options: { ...options, ...toAbsolute } }, now);
  }
  return fit;
}
