// Rare classes and rows that are fitted with certainty leave softmax with curvatures that no change of
// variables made at the start can even out. A fit that lasts goes on with a Cholesky factor for each class.
import type { Scope } from '../../core/scope.js';
import type { Fit } from '../data.js';
import { factorWork, type Plan } from '../plan.js';
import { preciseMatrix } from '../precise.js';
import type { PlannedFit } from '../request.js';
import { SampledHessian, withoutCommonShift } from './hessian.js';

/** The first run takes at least this many steps, and as long as this many factorisations would. */
const PATIENCE = { steps: 200, factors: 1 };
/** The most numbers in the factors of all classes: 256 MB. */
const MOST_ENTRIES = 2 ** 25;

/** How many steps to take before `withClassFactors`, if the fit is of a kind that it suits. */
export function stepsBeforeFactors<V>(planned: PlannedFit<V>): number | undefined {
  const { device, response, statistics, options, l1, bounds, precondition } = planned;
  const { rows, columns, entries } = statistics;
  const isSmooth = response.width > 1 && response.loss.formula && l1 === 0 && !bounds;
  // A relative tolerance would be measured from the second start.
  const isFree =
    !precondition &&
    !options.method &&
    options.relativeGradientTolerance === undefined &&
    options.precision !== 'float32' &&
    !device.launchesKernels;
  const isTall = rows > columns;
  if (!isSmooth || !isFree || !isTall || response.width * columns ** 2 > MOST_ENTRIES)
    return undefined;
  return Math.max(PATIENCE.steps, (PATIENCE.factors * factorWork(statistics)) / (2 * entries));
}

/** The rest of a fit that has run out of patience: with the factors where they can be had, else as it was. */
export async function withClassFactors<V>(
  planned: PlannedFit<V>,
  first: Fit,
  scope: Scope<V>,
): Promise<PlannedFit<V>> {
  const start = withoutCommonShift(first);
  const X = await preciseMatrix(planned.design, true);
  const hessian = X.store && (await SampledHessian.create(X, planned, start, scope));
  if (!(await hessian?.isComplete())) return { ...planned, start };
  const plan: Plan = {
    ...planned.plan,
    precision: 'float64',
    preconditioner: 'cholesky',
    route: 'direct',
  };
  return { ...planned, start, hessian, plan };
}
