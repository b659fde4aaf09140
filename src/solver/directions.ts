import type { Term } from '../core/vector-space.js';
import { type InnerProducts, usesAbsoluteOverlap } from './beta.js';
import type { Settings } from './options.js';
import type { Point, Problem } from './problem.js';
import type { Landing, Ray } from './ray.js';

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

/** The search direction d ← −Hg + βd, and a guess at the step along it. */
export class Directions<V> {
  /** d times `scale`: about unit length, so that steps stay in range whatever the scale of f. */
  vector?: V;
  private scale = 1;
  private slope = NaN;
  /** d·H⁻¹d */
  private dd = NaN;
  /** An estimate of ‖d‖. */
  private norm = NaN;
  /** The decrease that the slope promised over the last step. */
  private promisedDecrease?: number;
  private lastCurvature = NaN;

  constructor(
    private readonly problem: Problem<V>,
    private readonly settings: Settings,
  ) {}

  /** The trial step along `vector`. */
  firstStep({ xNorm }: Point<V>): number {
    if (this.problem.metric.hasPairs) return 1 / this.scale;
    if (this.promisedDecrease === undefined) {
      return Math.max(1, 0.01 * xNorm) / (this.scale * this.norm);
    }
    const descent = Math.abs(this.slope);
    const sameDecrease = this.promisedDecrease / descent;
    const sameCurvature = descent / (this.lastCurvature * this.dd);
    const step =
      sameCurvature > 0 ? Math.sqrt(sameDecrease) * Math.sqrt(sameCurvature) : sameDecrease;
    return step / this.scale;
  }

  /** Turns to −Hg. */
  restart(point: Point<V>): void {
    this.turn(point, this.problem.metric.apply(point.view), 0, 0);
  }

  /** Turns after a step from `previous` along the ray of `vector`. */
  advance(previous: Point<V>, ray: Ray<V>, landing: Landing<V>): void {
    const { metric } = this.problem;
    const { point, step: length, slope: endSlope } = landing;
    const startSlope = ray.origin.slope;
    const direction = this.vector as V;
    const pair = metric.learn(previous.view, point.view, {
      direction,
      length,
      startSlope,
      endSlope,
    });
    const product = metric.apply(point.view);
    const gg = product.gHg;
    const gd = endSlope / this.scale;
    const dy = gd - startSlope / this.scale;
    const step = length * this.scale;
    let beta = 0;
    if (!metric.hasPairs) {
      const [gp, pp] = [point.view.overlap, previous.view.gz];
      const yy = Math.max(0, gg - 2 * gp + pp);
      const products = { gg, gp, pp, gd, dd: this.dd, gy: gg - gp, dy, yy, step };
      beta = this.beta(products, ray.resolution / length);
    } else if (pair) {
      // The newest pair makes Hy = s, which gives every product through H.
      const [gy, yy] = [step * gd, pair.sy];
      this.dd = dy / step;
      const products = { gg, gp: gg - gy, pp: gg - 2 * gy + yy, gd, dd: this.dd, gy, dy, yy, step };
      beta = this.beta(products, 0);
    }
    this.promisedDecrease = length * -startSlope;
    this.lastCurvature = dy / step / this.dd;
    this.turn(point, product, beta, gd);
  }

  /** Frees the direction, and forgets the last step. */
  clear(): void {
    this.problem.scope.free(this.vector);
    this.vector = undefined;
    this.promisedDecrease = undefined;
  }

  /** The rule's β, or 0 where that would not lead downhill. */
  private beta(products: InnerProducts, roundingOfStep: number): number {
    const { rule, constants, safeguards } = this.settings;
    if (!safeguards) return rule(products, constants);
    const mended = usesAbsoluteOverlap(rule)
      ? withoutNoisySign(products, roundingOfStep)
      : products;
    const beta = rule(mended, constants);
    return Number.isFinite(beta) && beta * products.gd < products.gg ? beta : 0;
  }

  private turn(
    { view, gradientNorm }: Point<V>,
    { terms, gHg: gg }: { terms: Term<V>[]; gHg: number },
    beta: number,
    gd: number,
  ): void {
    const { scope, metric, objective, precision } = this.problem;
    if (objective.precondition && gradientNorm > 0 && !(view.gz > 0)) {
      throw new RangeError(
        `The preconditioner must be positive definite, but g·Mg is ${view.gz}. Check its sign.`,
      );
    }
    const { vector: old, scale: oldScale } = this;
    this.slope = beta * gd - gg;
    this.dd = beta === 0 ? gg : Math.max(gg - 2 * beta * gd + beta * beta * this.dd, 1e-12 * gg);
    this.norm = gg > 0 ? Math.sqrt(this.dd * (view.zz / gg)) : 0;
    // With pairs, d is a step in x already.
    this.scale = metric.hasPairs ? 1 : normalizer(this.norm, precision.name);
    const scaled = terms.map(([factor, vector]): Term<V> => [-this.scale * factor, vector]);
    if (beta !== 0 && old !== undefined) scaled.push([beta * (this.scale / oldScale), old]);
    this.vector = scope.combine(...scaled);
    scope.free(old);
  }
}
