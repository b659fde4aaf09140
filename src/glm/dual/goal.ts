// When a fit by sweeps is done.
import { PRECISIONS, type Precision } from '../../core/precision.js';
import type { Termination } from '../../core/result.js';
import { minimumFound, toleranceMet } from '../../solver/termination/messages.js';
import type { Evaluation } from './problem.js';

/** Six digits of the objective, with a factor of two to spare. */
const RELATIVE_GAP = 5e-7;
/** The gap must bound the weights' error too, where noise or an outlier makes most of the loss. */
const RELATIVE_DISTANCE = 1e-2;

export interface Goal {
  /** About the gap at which it is met. */
  gap(at: Pick<Evaluation, 'value' | 'penalty'>): number;
  /** The factor by which the gap has yet to fall: at most 1 once the goal is met. */
  shortfall(at: Evaluation): number;
  termination(at: Evaluation): Termination;
}

/** The caller's tolerance; else a certified gap in float32, and the limit of the precision in float64. */
export function goalOf(l2: number, name: Precision['name'], tolerance?: number): Goal {
  const precision = PRECISIONS[name];
  const termination: Goal['termination'] = ({ gradientNorm }) =>
    tolerance === undefined
      ? minimumFound(gradientNorm, precision)
      : toleranceMet(gradientNorm, tolerance);
  if (tolerance === undefined && name === 'float32') {
    const gap: Goal['gap'] = ({ value, penalty }) =>
      Math.min(RELATIVE_GAP * Math.abs(value), RELATIVE_DISTANCE ** 2 * penalty);
    return { gap, shortfall: (at) => ratio(at.gap, gap(at)), termination };
  }
  // The penalty's curvature bounds the weights' error by ‖g‖/l2.
  const norm = (penalty: number): number =>
    tolerance ?? precision.xTolerance * Math.sqrt(2 * l2 * penalty);
  return {
    gap: ({ penalty }) => norm(penalty) ** 2 / (2 * l2),
    shortfall: (at) => ratio(at.gradientNorm, norm(at.penalty)) ** 2,
    termination,
  };
}

function ratio(reached: number, wanted: number): number {
  return Number.isFinite(wanted) && wanted > 0 ? Math.max(reached, 0) / wanted : Infinity;
}
