// d ← −Hg + βd, and the first trial step along it.

import { normalizer } from '../core/precision.js';
import type { Term } from '../core/vector-space.js';
import { type InnerProducts, usesAbsoluteOverlap } from './beta.js';
import type { Product } from './lbfgs.js';
import type { LineFunction, Step } from './line-search/line-function.js';
import type { PointSummary } from './objective.js';
import type { Settings } from './options.js';
import type { Point } from './point.js';
import { clearDirection, type Direction, type State } from './state.js';

/** The rounding error of g·p, in units of that of the step. */
const OVERLAP_NOISE_ULPS = 64;
/** A g·p above this share of ‖g‖² is real, however coarse the step. */
const MOST_OVERLAP_NOISE = 0.02;
/** The recurrence for ‖d‖² cancels, and is believed down to this share of its first term. */
export const LEAST_SQUARED_NORM = 1e-12;

/**
 * With nothing known of the curvature, a first step moves u by 1, or by 1% if that is more. It is
 * shorter where both u and the distance at which a parabola would reach f = 0 are.
 */
export function blindStepLength({ xNorm, value, gradientNorm }: PointSummary): number {
  const needed = Math.max(xNorm, (2 * Math.abs(value)) / gradientNorm) || 1;
  return Math.max(Math.min(1, needed), 0.01 * xNorm);
}

/** What a step has shown. */
interface MeasuredStep<V> {
  readonly Hg: Product<V>;
  /** None where the step added no L-BFGS pair, which calls for a restart. */
  readonly products?: InnerProducts;
  /** The relative rounding error of the step. */
  readonly rounding: number;
  /** The decrease that the slope promised, −αφ′(0). */
  readonly decrease: number;
  /** s·y / s·H⁻¹s */
  readonly curvature: number;
}

/** Updates H by the step from `previous`, and gathers the inner products of the β rules. */
export function measureStep<V>(
  { inverseHessian, direction }: State<V>,
  previous: Point<V>,
  line: LineFunction<V>,
  { point, length, slope: endSlope, promised }: Step<V>,
): MeasuredStep<V> {
  const { vector, scale, dd: oldDd } = direction as Direction<V>;
  const [before, after] = [previous.preconditioned, point.preconditioned];
  const startSlope = line.origin.slope;
  const pair = inverseHessian.update(before, after, { vector, length, startSlope, endSlope });
  const Hg = inverseHessian.apply(after);
  const gg = Hg.gHg;
  const gd = endSlope / scale;
  const dy = gd - startSlope / scale;
  const step = length * scale;
  let [dd, rounding] = [oldDd, 0];
  let products: InnerProducts | undefined;
  if (!inverseHessian.hasPairs) {
    const [gp, pp] = [after.overlap, before.gz];
    products = { gg, gp, pp, gd, dd, gy: gg - gp, dy, yy: Math.max(0, gg - 2 * gp + pp), step };
    rounding = line.resolution / length;
  } else if (pair && promised === undefined) {
    // The newest pair makes Hy = s, which gives every product through H.
    const [gy, yy] = [step * gd, pair.sy];
    dd = dy / step;
    products = { gg, gp: gg - gy, pp: gg - 2 * gy + yy, gd, dd, gy, dy, yy, step };
  }
  return { Hg, products, rounding, decrease: length * -startSlope, curvature: dy / step / dd };
}

/** The rule's β, or 0 where that would not lead downhill. */
export function chooseBeta<V>(settings: Settings, { products, rounding }: MeasuredStep<V>): number {
  const { rule, constants, safeguards } = settings;
  if (!products) return 0;
  if (!safeguards) return rule(products, constants);
  const mended = usesAbsoluteOverlap(rule) ? withoutNoisySign(products, rounding) : products;
  const beta = rule(mended, constants);
  return Number.isFinite(beta) && beta * products.gd < products.gg ? beta : 0;
}

/**
 * After an exact step on a quadratic, g·p is zero but for rounding. A rule in |g·p| cancels that
 * error when it is positive, but doubles it at every iteration once it is negative. So a g·p that
 * rounding can explain is read as positive, with g·y held fixed.
 */
function withoutNoisySign(products: InnerProducts, rounding: number): InnerProducts {
  const { gg, gp, pp, gy } = products;
  const noise = Math.min(OVERLAP_NOISE_ULPS * rounding * Math.max(gg, pp), MOST_OVERLAP_NOISE * gg);
  return gp < 0 && -gp <= noise ? { ...products, gp: -gp, gg: gy - gp } : products;
}

/** d ← −Hg. */
export function restart<V>(state: State<V>): Direction<V> {
  return turn(state, 0, { Hg: state.inverseHessian.apply(state.point.preconditioned) });
}

/** d ← −Hg + βd. */
export function turn<V>(
  state: State<V>,
  beta: number,
  last: Pick<MeasuredStep<V>, 'Hg'> & Partial<MeasuredStep<V>>,
): Direction<V> {
  const { point, inverseHessian, direction: old } = state;
  const { gz, zz } = point.preconditioned;
  if (state.objective.precondition && point.gradientNorm > 0 && !(gz > 0)) {
    throw new RangeError(
      `The preconditioner must be positive definite, but g·Mg is ${gz}. Check its sign.`,
    );
  }
  const { Hg, products: { gd, dd: oldDd } = { gd: 0, dd: 0 }, decrease, curvature = NaN } = last;
  const gg = Hg.gHg;
  const dd =
    beta === 0 ? gg : Math.max(gg - 2 * beta * gd + beta * beta * oldDd, LEAST_SQUARED_NORM * gg);
  const norm = gg > 0 ? Math.sqrt(dd * (zz / gg)) : 0;
  // With pairs, d is a step in x already, and 1 is the step to try.
  const scale = inverseHessian.hasPairs ? 1 : normalizer(norm, state.precision);
  let firstStep = 1;
  if (state.objective.hasNewtonSteps) firstStep = 1 / scale;
  else if (!inverseHessian.hasPairs) {
    firstStep =
      decrease === undefined
        ? blindStepLength(point) / (scale * norm)
        : likeLastStep(Math.abs(beta * gd - gg), decrease, curvature * dd) / scale;
  }
  const terms = Hg.terms.map(([factor, vector]): Term<V> => [-scale * factor, vector]);
  if (beta !== 0 && old) terms.push([beta * (scale / old.scale), old.vector]);
  const vector = state.coordinates.confine(state.scope.combine(...terms), point);
  clearDirection(state);
  state.direction = { vector, scale, dd, firstStep };
  return state.direction;
}

/** The geometric mean of the steps that repeat the last decrease and that assume the last curvature. */
function likeLastStep(descent: number, decrease: number, curvature: number): number {
  const [sameDecrease, sameCurvature] = [decrease / descent, descent / curvature];
  return sameCurvature > 0 ? Math.sqrt(sameDecrease) * Math.sqrt(sameCurvature) : sameDecrease;
}
