import { Batch } from '../core/batch.js';
import type { Task } from '../core/task.js';
import { type Geometry, measureGeometry, type Point, type Problem } from './problem.js';

/** A finite difference of the gradient along a direction p: y ≈ step·Hp. */
export interface Difference<V> extends Geometry {
  readonly y: V;
  readonly step: number;
  readonly py: number;
  readonly yy: number;
}

const STATIONARY_RATIO = 10;

/** Takes finite differences over √ε of the size of x. */
export class Prober<V> {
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
  *first(direction: V, norm: number): Task<Difference<V>> {
    const { precision, unit, scope } = this.problem;
    const { value, gradientNorm } = this.point;
    const furthest = Math.max(
      Math.sqrt(precision.epsilon) * unit,
      (100 * precision.epsilon * Math.abs(value)) / gradientNorm,
    );
    let difference = yield* this.next(direction, norm);
    while (!this.dwarfsGradient(difference) && difference.yy < Infinity) {
      const room = furthest / this.distance();
      if (!(room > 2) || this.stretch > 1e12) break;
      this.stretch *= Math.min(room, 100);
      scope.free(difference.y);
      difference = yield* this.next(direction, norm);
    }
    return difference;
  }

  /** The size of x along a direction comes with the read, so a bad guess at it costs a second try. */
  *next(direction: V, norm: number): Task<Difference<V>> {
    const guess = this.distance();
    const difference = yield* this.take(direction, guess / norm);
    this.xSize = difference.xSize;
    const ratio = this.distance() / guess;
    if (!(ratio > 8 || ratio < 1 / 8)) return difference;
    this.problem.scope.free(difference.y);
    return yield* this.take(direction, this.distance() / norm);
  }

  private distance(): number {
    const { precision, unit } = this.problem;
    const root = Math.sqrt(precision.epsilon);
    return this.stretch * root * (this.xSize + root * (unit || 1));
  }

  /** Beside the edge of the domain, this looks the other way, and then less far. */
  private *take(direction: V, step: number): Task<Difference<V>> {
    let difference = yield* this.measure(direction, step);
    for (const share of [-1, 1 / 16, 1 / 256]) {
      if (Number.isFinite(difference.yy)) break;
      this.problem.scope.free(difference.y);
      difference = yield* this.measure(direction, share * step);
    }
    return difference;
  }

  private *measure(direction: V, step: number): Task<Difference<V>> {
    const batch = new Batch(this.problem.scope);
    const { y, value } = yield* this.problem.gradientChange(this.point, direction, step, batch);
    const geometry = measureGeometry(direction, this.point.x, batch);
    const py = batch.dot(direction, y);
    const yy = batch.dot(y, y);
    yield* batch.read();
    // A formula for the gradient may well stay finite outside the domain.
    const inDomain = Number.isFinite(value()) ? 1 : NaN;
    return {
      ...geometry(),
      y,
      step: Math.abs(step),
      py: py() * inDomain,
      yy: yy() * inDomain,
    };
  }
}
