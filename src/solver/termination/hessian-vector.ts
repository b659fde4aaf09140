import { Batch } from '../../core/batch.js';
import type { Task } from '../../core/task.js';
import { type Geometry, gradientChange, measureGeometry } from '../point.js';
import { type State, typicalSize } from '../state.js';

/** A finite difference of the gradient along a direction p: y ≈ step·Hp. */
export interface Difference<V> extends Geometry {
  readonly y: V;
  readonly step: number;
  readonly py: number;
  readonly yy: number;
  /** The products of any vector r that came with p. */
  readonly ofResidual?: Readonly<Record<'rr' | 'ry' | 'rp', number>>;
}

/** A direction p and its length. */
export interface Probe<V> {
  readonly direction: V;
  readonly norm: number;
  /** A vector whose products are wanted in the same read. */
  readonly residual?: V;
}

/** A point is nearly stationary if a difference changes g by this many times ‖g‖. */
const STATIONARY_RATIO = 10;
/** A decrease of this many units in the last place of f could not be told from noise. */
const VALUE_NOISE_ULPS = 100;
/** A difference is widened by at most this factor at a time, and by the second in all. */
const WIDENING = { each: 100, most: 1e12 };
/** A difference whose width proves to be off by this factor is taken again. */
const WIDTH_SLACK = 8;

/** Hp by forward differences of the gradient, over √ε of the size of x. */
export class HessianVectorProduct<V> {
  private xSize: number;
  private stretch = 1;

  constructor(private readonly state: State<V>) {
    this.xSize = state.point.xNorm;
  }

  dominatesGradient({ yy }: Difference<V>): boolean {
    return yy >= (STATIONARY_RATIO * this.state.point.gradientNorm) ** 2 && yy < Infinity;
  }

  /**
   * Where x is added to much larger numbers, rounding swallows a small change in it and y is 0.
   * So the first difference is widened, as long as it stays negligible: within √ε of the typical
   * size of x, or too short for f to show a decrease.
   */
  *first(probe: Probe<V>): Task<Difference<V>> {
    const { precision, scope } = this.state;
    const { value, gradientNorm } = this.state.point;
    const furthest = Math.max(
      Math.sqrt(precision.epsilon) * typicalSize(this.state),
      (VALUE_NOISE_ULPS * precision.epsilon * Math.abs(value)) / gradientNorm,
    );
    let difference = yield* this.next(probe);
    while (!this.dominatesGradient(difference) && difference.yy < Infinity) {
      const room = furthest / this.distance();
      if (!(room > 2) || this.stretch > WIDENING.most) break;
      this.stretch *= Math.min(room, WIDENING.each);
      scope.free(difference.y);
      difference = yield* this.next(probe);
    }
    return difference;
  }

  /** The size of x along a direction comes with the read, so a bad guess at it costs a second try. */
  *next(probe: Probe<V>): Task<Difference<V>> {
    const guess = this.distance();
    const difference = yield* this.take(probe, guess / probe.norm);
    this.xSize = difference.xSize;
    const ratio = this.distance() / guess;
    if (!(ratio > WIDTH_SLACK || ratio < 1 / WIDTH_SLACK)) return difference;
    this.state.scope.free(difference.y);
    return yield* this.take(probe, this.distance() / probe.norm);
  }

  private distance(): number {
    const root = Math.sqrt(this.state.precision.epsilon);
    return this.stretch * root * (this.xSize + root * (typicalSize(this.state) || 1));
  }

  /** Beside the edge of the domain, this looks the other way, and then less far. */
  private *take(probe: Probe<V>, step: number): Task<Difference<V>> {
    let difference = yield* this.measure(probe, step);
    for (const share of [-1, 1 / 16, 1 / 256]) {
      if (Number.isFinite(difference.yy)) break;
      this.state.scope.free(difference.y);
      difference = yield* this.measure(probe, share * step);
    }
    return difference;
  }

  private *measure({ direction, residual }: Probe<V>, step: number): Task<Difference<V>> {
    const batch = new Batch(this.state.scope);
    const { y, value } = yield* gradientChange(
      this.state,
      this.state.point,
      direction,
      step,
      batch,
    );
    const geometry = measureGeometry(direction, this.state.point, batch);
    const py = batch.dot(direction, y);
    const yy = batch.dot(y, y);
    const [rr, ry, rp] =
      residual === undefined ? [] : [residual, y, direction].map((v) => batch.dot(residual, v));
    yield* batch.read();
    // A formula for the gradient may well stay finite outside the domain.
    const inDomain = Number.isFinite(value()) ? 1 : NaN;
    return {
      ...geometry(),
      y,
      step: Math.abs(step),
      py: py() * inDomain,
      yy: yy() * inDomain,
      ofResidual: rr && { rr: rr(), ry: ry(), rp: rp() },
    };
  }
}
