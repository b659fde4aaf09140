// Under an l1 penalty most weights stay at zero. The solver's vectors, and the exchanges, leave those out.
import type { Coefficients } from '../data.js';
import type { Strengths } from '../lasso/penalty.js';
import type { Optimality } from '../optimality.js';
import type { Scaling } from './scaling.js';

export interface WorkingSet {
  /** In rising order. */
  readonly columns: Int32Array;
  /** How many of them would leave zero and were not kept from before, and how many such had to wait. */
  readonly joined: number;
  readonly waiting: number;
}

/** A set doubles, and grows by at least this many columns if they would leave zero. */
const FEWEST_JOINING = 256;
/** Of a column's l1. A smaller excess of its slope would gain less than rounding. */
const SLIGHT = 1e-9;

/** The columns in use, those of `kept`, and the others that would gain most by leaving zero. */
export function chooseWorkingSet(
  { weights, intercept: { length: width } }: Coefficients,
  { subgradient }: Optimality,
  { sizes }: Scaling,
  { l1, penaltyFactor, bounds }: Strengths,
  kept: Iterable<number> = [],
): WorkingSet {
  const chosen = new Set(kept);
  const candidates: { column: number; gain: number }[] = [];
  for (let column = 0, at = 0; at < weights.length; column++) {
    const factor = penaltyFactor?.[column] ?? 1;
    let isUsed = factor === 0 || (!!bounds && bounds.lower[column] * bounds.upper[column] > 0);
    let excess = 0;
    for (let k = 0; k < width; k++, at++) {
      isUsed ||= weights[at] !== 0;
      excess = Math.max(excess, Math.abs(subgradient[at]));
    }
    if (isUsed) chosen.add(column);
    else if (excess > SLIGHT * l1 * factor && !chosen.has(column)) {
      candidates.push({ column, gain: excess / sizes[column] });
    }
  }
  const joining = candidates
    .sort((a, b) => b.gain - a.gain)
    .slice(0, Math.max(FEWEST_JOINING, chosen.size));
  for (const { column } of joining) chosen.add(column);
  // A run needs a variable.
  if (chosen.size === 0) chosen.add(0);
  const columns = Int32Array.from(chosen).sort();
  return { columns, joined: joining.length, waiting: candidates.length - joining.length };
}
