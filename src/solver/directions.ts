import type { Settings } from './options.js';
import type { Point } from './problem.js';
import type { Landing, Ray } from './ray.js';
import type { InnerProducts } from './rules.js';
import type { Workspace } from './workspace.js';

/** The power of two nearest to 1/norm that a float32 can hold. */
export function normalizer(norm: number, precision: 'float32' | 'float64'): number {
  const bound = precision === 'float32' ? 126 : 1000;
  return 2 ** Math.min(Math.max(-Math.round(Math.log2(norm)), -bound), bound);
}

const NOISE_ULPS = 64;
const WORST_NOISE = 0.02;

/**
 * After an exact step on a quadratic, g·p is zero but for rounding. A rule in |g·p| cancels that
 * error when it is positive, but doubles it at every iteration once it is negative. So a g·p that
 * rounding can explain is read as positive, with g·y held fixed.
 */
function withoutNoisySign(products: InnerProducts, roundingOfStep: number): InnerProducts {
  const { gg, gp, pp, gy } = products;
  const noise = Math.min(NOISE_ULPS * roundingOfStep * Math.max(gg, pp), WORST_NOISE * gg);
  return gp < 0 && -gp <= noise ? { ...products, gp: -gp, gg: gy - gp } : products;
}

/** The search direction d ← −g + βd, and a guess at the step along it. */
export class Directions<V> {
  /** d times `scale`: about unit length, so that steps stay in range whatever the scale of f. */
  vector?: V;
  private scale = 1;
  private slope = NaN;
  private dd = NaN;
  /** The decrease that the slope promised over the last step. */
  private promisedDecrease?: number;
  private lastCurvature = NaN;

  constructor(
    private readonly workspace: Workspace<V>,
    private readonly settings: Settings,
  ) {}

  /** The trial step along `vector`. */
  firstStep({ xNorm }: Point<V>): number {
    if (this.promisedDecrease === undefined) {
      return Math.max(1, 0.01 * xNorm) / (this.scale * Math.sqrt(this.dd));
    }
    const sameDecrease = this.promisedDecrease / -this.slope;
    const sameCurvature = -this.slope / (this.lastCurvature * this.dd);
    const step =
      sameCurvature > 0 ? Math.sqrt(sameDecrease) * Math.sqrt(sameCurvature) : sameDecrease;
    return step / this.scale;
  }

  /** Turns to steepest descent. */
  restart(point: Point<V>): void {
    this.turn(point, 0, 0);
  }

  /** Turns after a step from `previous` along the ray of `vector`. */
  advance(previous: Point<V>, ray: Ray<V>, landing: Landing<V>): void {
    const startSlope = ray.origin.slope;
    const { point, overlap: gp } = landing;
    const gg = point.gradientNorm ** 2;
    const pp = previous.gradientNorm ** 2;
    const gd = landing.slope / this.scale;
    const dy = gd - startSlope / this.scale;
    const step = landing.step * this.scale;
    const yy = Math.max(0, gg - 2 * gp + pp);
    const products = { gg, gp, pp, gd, dd: this.dd, gy: gg - gp, dy, yy, step };
    const beta = this.settings.rule(
      withoutNoisySign(products, ray.resolution / landing.step),
      this.settings.constants,
    );
    this.promisedDecrease = landing.step * -startSlope;
    this.lastCurvature = dy / step / this.dd;
    const descends = Number.isFinite(beta) && beta * gd < gg;
    this.turn(point, descends ? beta : 0, gd);
  }

  /** Frees the direction, and forgets the last step. */
  clear(): void {
    this.workspace.free(this.vector);
    this.vector = undefined;
    this.promisedDecrease = undefined;
  }

  private turn({ gradient, gradientNorm }: Point<V>, beta: number, gd: number): void {
    const { workspace, vector: old, scale: oldScale } = this;
    const gg = gradientNorm ** 2;
    this.slope = beta * gd - gg;
    this.dd = beta === 0 ? gg : Math.max(gg - 2 * beta * gd + beta * beta * this.dd, 1e-12 * gg);
    this.scale = normalizer(Math.sqrt(this.dd), workspace.space.precision);
    this.vector =
      beta === 0 || old === undefined
        ? workspace.combine([-this.scale, gradient])
        : workspace.combine([-this.scale, gradient], [beta * (this.scale / oldScale), old]);
    workspace.free(old);
  }
}
