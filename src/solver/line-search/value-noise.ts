import type { Precision } from '../../core/precision.js';
import { type LinePoint, trapezoidError } from './interpolation.js';

/** The error of a value that takes a few operations. */
const ROUNDING_ULPS = 4;
/** An error that has been seen is seldom the largest that there is. */
const SAFETY_FACTOR = 3;
/** The error of a value that is a small difference of terms as large as the largest value. */
const CANCELLATION_ULPS = 100;
/** Two trials tell a parabola only if the nearer is this far, as a share, from both ends. */
const LEAST_SPACING = 0.1;
/** Slopes lie on a line if the middle one is off it by less than this share of their range. */
const STRAIGHT = 0.01;
/** A misfit is noise if it is this many times what the bend of the slopes could cause. */
const MISFIT_RATIO = 30;

/**
 * The rounding error in the objective's values. It starts at a few units in the last place and
 * grows on evidence, since a long float32 sum can be wrong in its second digit.
 */
export class ValueNoise {
  private learned = 0;
  private learnedAt = 0;
  private largestValue = 0;
  private lowestValue = Infinity;

  constructor(
    private readonly precision: Precision,
    private readonly gradientIsTrusted: boolean,
    firstValue?: number,
  ) {
    if (firstValue !== undefined) this.record(firstValue);
  }

  /** Notes the value at an accepted point. */
  record(value: number): void {
    this.largestValue = Math.max(this.largestValue, Math.abs(value));
    this.lowestValue = Math.min(this.lowestValue, value);
  }

  /** The error to allow for in values near this one. */
  at(value: number): number {
    const size = Math.abs(value);
    const shrinkage = size < this.learnedAt ? size / this.learnedAt : 1;
    return Math.max(ROUNDING_ULPS * this.precision.epsilon * size, this.learned * shrinkage);
  }

  /** Whether a value is zero to twice the precision, beside the largest of the run. */
  hasVanished(value: number): boolean {
    return Math.abs(value) <= this.precision.epsilon ** 2 * this.largestValue;
  }

  /** The highest value that may pass for `target`. Steps within the noise cannot add up to a climb. */
  ceiling(target: number, near: number): number {
    return Math.min(target, this.lowestValue) + this.at(near);
  }

  /** The largest error that rounding can plausibly put into values near this one. */
  worst(near: number): number {
    const { worstValueNoise, epsilon } = this.precision;
    return worstValueNoise * Math.abs(near) + CANCELLATION_ULPS * epsilon * this.largestValue;
  }

  /** Takes a disagreement between values and slopes for noise, if rounding can explain it. */
  explain(error: number, near: number): boolean {
    if (!(error <= this.worst(near))) return false;
    this.learned = Math.max(this.at(near), SAFETY_FACTOR * error);
    this.learnedAt = Math.abs(near);
    return true;
  }

  /** Where three slopes lie on a straight line, φ is a parabola and any misfit of values is noise. */
  observe(origin: LinePoint, a: LinePoint, b: LinePoint): void {
    const [near, far] = a.step < b.step ? [a, b] : [b, a];
    const share = near.step / far.step;
    if (far.promised !== undefined) return;
    if (!this.gradientIsTrusted || share < LEAST_SPACING || share > 1 - LEAST_SPACING) return;
    const bend = Math.abs(near.slope - origin.slope - share * (far.slope - origin.slope));
    const error = Math.max(trapezoidError(origin, near), trapezoidError(origin, far));
    const isStraight = bend < STRAIGHT * Math.abs(far.slope - origin.slope);
    if (isStraight && error > MISFIT_RATIO * bend * far.step && error > this.at(origin.value)) {
      this.explain(error, origin.value);
    }
  }
}
