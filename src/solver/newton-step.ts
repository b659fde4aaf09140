import { normalizer } from './directions.js';
import { type Geometry, measureGeometry, type Point, type Problem } from './problem.js';
import type { Task } from './task.js';

export interface NewtonStep<V> {
  /** An estimate of −H⁻¹g; none where the objective does not curve up along −g. */
  readonly vector?: V;
  /** Whether the estimate solves H·step = −g well enough for its length to be believed. */
  readonly isAccurate: boolean;
  /** Whether g is negligible beside the gradient a hair's breadth away. False at a kink. */
  readonly isNearlyStationary: boolean;
}

/** A finite difference of the gradient along a direction p: y ≈ step·Hp. */
interface Difference<V> extends Geometry {
  readonly y: V;
  readonly step: number;
  readonly py: number;
  readonly ry: number;
  readonly yy: number;
  readonly rr: number;
}

const RESIDUAL_REDUCTION = 0.01;
/** A few steps are needed to see past the stiffest directions, where rounding puts its noise. */
const LEAST_STEPS = 3;
const STATIONARY_RATIO = 10;

/**
 * Solves H·step = −g by linear CG on finite differences of the gradient. The differences span
 * thousands of units in the last place, so this sees curvature that a stalled iteration, with its
 * steps of a few units, cannot. It tells a minimum from a narrow valley, and leads out of the latter.
 */
export function* newtonStep<V>(
  problem: Problem<V>,
  point: Point<V>,
  maxSteps: number,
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
    const { y, step, py, ry, yy, rr, norm } = difference;
    const amount = rr / py;
    const before = vector;
    const term = [(amount * step) / scale, direction] as const;
    vector = before === undefined ? workspace.combine(term) : workspace.combine([1, before], term);
    workspace.free(before);
    const nextRr = Math.max(0, rr - 2 * amount * ry + amount * amount * yy);
    isAccurate ||= nextRr <= RESIDUAL_REDUCTION ** 2 * startResidual;
    const isExhausted = nextRr <= 1e-13 * rr;
    if (isExhausted || steps >= maxSteps || (isAccurate && steps >= LEAST_STEPS)) break;
    const oldResidual = residual;
    residual = workspace.combine([1, oldResidual], [-amount, y]);
    workspace.free(oldResidual, y);
    const beta = nextRr / rr;
    const oldDirection = direction;
    direction = workspace.combine([1, residual], [beta, oldDirection]);
    workspace.free(oldDirection);
    difference = yield* prober.next(direction, Math.sqrt(nextRr + (beta * norm) ** 2), residual);
  }
  workspace.free(residual, direction, difference.y);
  return { vector, isAccurate, isNearlyStationary };
}

/** Takes finite differences over √ε of the size of x. */
class Prober<V> {
  private xSize: number;
  private stretch = 1;

  constructor(
    private readonly problem: Problem<V>,
    private readonly point: Point<V>,
  ) {
    this.xSize = point.xNorm;
  }

  dwarfsGradient({ yy }: Difference<V>): boolean {
    return yy >= (STATIONARY_RATIO * this.point.gradientNorm) ** 2 && yy < Infinity;
  }

  /**
   * Where x is small beside the numbers that it is added to, the gradient is a staircase and a
   * short probe stays on one stair. So this reaches further, while that stays a hair's breadth:
   * tiny against the unit of x, or offering a decrease that f could not show.
   */
  *first(direction: V, norm: number, residual: V): Task<Difference<V>> {
    const { precision, unit, workspace } = this.problem;
    const { value, gradientNorm } = this.point;
    const furthest = Math.max(
      Math.sqrt(precision.epsilon) * unit,
      (100 * precision.epsilon * Math.abs(value)) / gradientNorm,
    );
    let difference = yield* this.next(direction, norm, residual);
    while (!this.dwarfsGradient(difference) && difference.yy < Infinity) {
      const room = furthest / this.distance();
      if (!(room > 2) || this.stretch > 1e12) break;
      this.stretch *= Math.min(room, 100);
      workspace.free(difference.y);
      difference = yield* this.next(direction, norm, residual);
    }
    return difference;
  }

  /** The size of x along a direction comes with the read, so a bad guess at it costs a second try. */
  *next(direction: V, norm: number, residual: V): Task<Difference<V>> {
    const guess = this.distance();
    const difference = yield* this.take(direction, guess / norm, residual);
    this.xSize = difference.xSize;
    const ratio = this.distance() / guess;
    if (!(ratio > 8 || ratio < 1 / 8)) return difference;
    this.problem.workspace.free(difference.y);
    return yield* this.take(direction, this.distance() / norm, residual);
  }

  private distance(): number {
    const { precision, unit } = this.problem;
    const root = Math.sqrt(precision.epsilon);
    return this.stretch * root * (this.xSize + root * (unit || 1));
  }

  private *take(direction: V, step: number, residual: V): Task<Difference<V>> {
    const batch = this.problem.workspace.batch();
    const y = this.problem.gradientChange(this.point, direction, step, batch);
    const geometry = measureGeometry(direction, this.point.x, batch);
    const py = batch.dot(direction, y);
    const ry = batch.dot(residual, y);
    const yy = batch.dot(y, y);
    const rr = batch.dot(residual, residual);
    yield* batch.read();
    return { ...geometry(), y, step, py: py(), ry: ry(), yy: yy(), rr: rr() };
  }
}
