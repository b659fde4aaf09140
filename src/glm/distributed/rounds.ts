// Runs of the solver in diagonally scaled variables. Between two, the scaling is taken afresh from the
// curvature that the fit has reached, and under an l1 penalty so is the working set.
import type { Ranks } from '../../cluster/ranks.js';
import type { Coefficients, Fit } from '../data.js';
import { Penalty, shiftToLeastPenalty } from '../lasso/penalty.js';
import { measureOptimality, type Optimality } from '../optimality.js';
import { preciseMatrix } from '../precise.js';
import type { PosedFit } from '../request.js';
import { descend, type Run } from './descent.js';
import { rescaled } from './scaling.js';
import { chooseWorkingSet } from './working-set.js';

/** The steps of a run. It doubles each time that they are used up. */
const PATIENCE = 100;
/** Of ‖g‖. A working set that is still changing is not worth solving exactly. */
const ENOUGH = { growing: 0.3, changing: 0.02 };

export interface Rounds {
  /** Whether to keep to a working set. */
  readonly isSparse?: boolean;
  /** After a run that passes so many steps in all, the fit is handed back unfinished. */
  readonly steps?: number;
}

export async function fitInRounds<V>(
  ranks: Ranks,
  posed: PosedFit<V>,
  first: Run,
  { isSparse, steps = Infinity }: Rounds,
): Promise<Fit> {
  const last = posed.budget.iterations + steps;
  // The measurements between runs are in float64, which a caller's loss cannot give.
  if (!posed.response.loss.formula) return descend(ranks, posed, first);
  const X = await preciseMatrix(posed.design);
  const measure = (at: Coefficients): Promise<Optimality> =>
    measureOptimality(X, posed, at, 'float64');
  let [{ start }, { scaling }, patience] = [posed, first, PATIENCE];
  let set = isSparse ? chooseWorkingSet(start, await measure(start), scaling, posed) : undefined;
  for (;;) {
    const share = set?.waiting ? ENOUGH.growing : set?.joined ? ENOUGH.changing : 0;
    const run = { ...first, scaling, columns: set?.columns, patience: { steps: patience, share } };
    const before = posed.budget.iterations;
    const fit = await descend(ranks, { ...posed, start }, run);
    const isAtMinimum = fit.result.converged || fit.result.status === 'precision-limit';
    if (!fit.isUnfinished && !(set && isAtMinimum)) return fit;
    if (fit.result.iterations >= last) return fit;
    start = withLeastPenalty(fit, posed);
    const now = await measure(start);
    scaling = rescaled(first.scaling, now.columns, posed);
    // After a finished run the set only grows, so the rounds come to an end.
    set &&= chooseWorkingSet(start, now, scaling, posed, fit.isUnfinished ? [] : set.columns);
    if (!fit.isUnfinished && set?.joined === 0) return fit;
    if (fit.result.iterations - before >= patience) patience *= 2;
  }
}

/** Softmax ignores a shift common to a column's classes, so a weak penalty is slow to find it. */
function withLeastPenalty<V>({ weights, intercept }: Fit, posed: PosedFit<V>): Coefficients {
  const { width } = posed.response;
  if (width === 1) return { weights, intercept };
  const shifted = Float64Array.from(weights);
  const columns = new Int32Array(posed.design.columns).map((_, column) => column);
  const penalty = Penalty.on(posed, columns);
  for (const j of columns) {
    shiftToLeastPenalty(shifted.subarray(j * width, (j + 1) * width), penalty, j);
  }
  return { weights: shifted, intercept };
}
