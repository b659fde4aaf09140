import { normalizer } from './directions.js';
import { Prober } from './prober.js';
import type { Point, Problem } from './problem.js';
import type { Task } from './task.js';

export interface NewtonStep<V> {
  /** An estimate of −H⁻¹g; none where the objective does not curve up along −g. */
  readonly vector?: V;
  /** A downhill direction of about unit length in which a thorough look found no upward curve. */
  readonly slide?: V;
  /** Whether the estimate solves H·step = −g well enough for its length to be believed. */
  readonly isAccurate: boolean;
  /** Whether g is negligible beside the gradient a hair's breadth away. False at a kink. */
  readonly isNearlyStationary: boolean;
}

const RESIDUAL_REDUCTION = 0.01;
/** A few steps are needed to see past the stiffest directions, where rounding puts its noise. */
const LEAST_STEPS = 3;

/**
 * Solves H·step = −g by linear CG on finite differences of the gradient. The differences span
 * thousands of units in the last place, so this sees curvature that a stalled iteration, with its
 * steps of a few units, cannot. It tells a minimum from a narrow valley, and leads out of the latter.
 *
 * Rounding x leaves a gradient in stiff directions that can be a million times the real one in
 * soft directions. A thorough solve goes on past an accurate answer, to uncover what lies beneath.
 */
export function* newtonStep<V>(
  problem: Problem<V>,
  point: Point<V>,
  maxSteps: number,
  isThorough: boolean,
): Task<NewtonStep<V>> {
  const { workspace, precision } = problem;
  // Working with g at unit length keeps every coefficient within float32's range.
  const scale = normalizer(point.gradientNorm, precision.name);
  const startResidual = (scale * point.gradientNorm) ** 2;
  let residual = workspace.combine([-scale, point.gradient]);
  let direction = workspace.combine([1, residual]);
  const prober = new Prober(problem, point);
  let difference = yield* prober.first(direction, Math.sqrt(startResidual), residual);
  const isNearlyStationary = difference.py > 0 && prober.dwarfsGradient(difference);
  let vector: V | undefined;
  let isAccurate = false;
  for (let steps = 1; difference.py > 0 && Number.isFinite(difference.yy); steps++) {
    const { y, step, py, rr, norm } = difference;
    const amount = rr / py;
    const before = vector;
    const term = [(amount * step) / scale, direction] as const;
    vector = before === undefined ? workspace.combine(term) : workspace.combine([1, before], term);
    workspace.free(before);
    const oldResidual = residual;
    residual = workspace.combine([1, oldResidual], [-amount, y]);
    workspace.free(oldResidual, y);
    const batch = workspace.batch();
    const measured = batch.dot(residual, residual);
    yield* batch.read();
    const nextRr = measured();
    isAccurate ||= nextRr <= RESIDUAL_REDUCTION ** 2 * startResidual;
    const isExhausted = isThorough
      ? nextRr <= precision.epsilon ** 8 * startResidual
      : nextRr <= 1e-13 * rr || (isAccurate && steps >= LEAST_STEPS);
    if (isExhausted || steps >= maxSteps) break;
    const beta = nextRr / rr;
    const oldDirection = direction;
    direction = workspace.combine([1, residual], [beta, oldDirection]);
    workspace.free(oldDirection);
    difference = yield* prober.next(direction, Math.sqrt(nextRr + (beta * norm) ** 2), residual);
  }
  const { py, norm } = difference;
  const slide =
    isThorough && py <= 0
      ? workspace.combine([normalizer(norm, precision.name), direction])
      : undefined;
  workspace.free(residual, direction, difference.y);
  return { vector, slide, isAccurate, isNearlyStationary };
}
