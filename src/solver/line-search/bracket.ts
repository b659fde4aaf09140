import { type LinePoint, modelMinimum } from './interpolation.js';

/** A trial grows or shrinks by this factor at first, and faster each time that it fails again. */
const FIRST_FACTOR = 4;
/** Past these factors, one trial could jump all the steps that float64 tells from it. */
const LARGEST_GROWTH = 1e16;
const LARGEST_SHRINKAGE = 1e-6;
/** An extrapolated minimum is believed this many times further out than a blind trial goes. */
const EXTRAPOLATION_REACH = 25;
/** The k-th expansion adds at least k² times this share, so that short extrapolations cannot crawl. */
const LEAST_GROWTH = 0.1;
/** Bisect unless two trials have cut the width to this share, as Moré and Thuente do. */
const SUFFICIENT_SHRINKAGE = 0.66;
/** An interpolated trial keeps this share of the width from the ends, so that it is a new point. */
const MARGIN = 1e-6;
/** Ends further apart than this factor are bisected on a log scale. */
const WIDE_RATIO = 10;

export function isFinitePoint({ value, slope }: LinePoint): boolean {
  return Number.isFinite(value) && Number.isFinite(slope);
}

/**
 * An interval that holds an acceptable step. `low` slopes down and has decreased enough. `high`,
 * once known, lies to its right and slopes up, has not decreased enough, or is not finite.
 */
export class Bracket {
  high?: LinePoint;
  private beforeLow: LinePoint;
  private growth = FIRST_FACTOR;
  private retreat = 1 / FIRST_FACTOR;
  private expansions = 0;
  private readonly widths: number[] = [];

  constructor(public low: LinePoint) {
    this.beforeLow = low;
  }

  get width(): number {
    return this.high ? this.high.step - this.low.step : Infinity;
  }

  add(point: LinePoint, hasDecreased: boolean): void {
    if (hasDecreased && point.slope < 0) {
      this.beforeLow = this.low;
      this.low = point;
    } else {
      this.high = point;
    }
  }

  nextStep(noise: number): number {
    return this.high ? this.narrow(this.high, noise) : this.expand(noise);
  }

  private expand(noise: number): number {
    const { step } = this.low;
    const guess = modelMinimum(this.beforeLow, this.low, noise);
    const least = step * (1 + LEAST_GROWTH * (this.expansions++) ** 2);
    const most = step * this.growth * (guess > step ? EXTRAPOLATION_REACH : 1);
    if (guess > step && guess < most) return Math.max(guess, least);
    // Squaring crosses the whole range of the numbers in a few trials.
    this.growth = Math.min(this.growth ** (this.expansions > 1 ? 2 : 1), LARGEST_GROWTH);
    return most;
  }

  private narrow(high: LinePoint, noise: number): number {
    const { low, width, widths } = this;
    const isShrinking =
      widths.length < 2 || width < SUFFICIENT_SHRINKAGE * widths[widths.length - 2];
    widths.push(width);
    const guess = isFinitePoint(high) && isShrinking ? modelMinimum(low, high, noise) : NaN;
    if (guess > low.step && guess < high.step) {
      return Math.min(Math.max(guess, low.step + MARGIN * width), high.step - MARGIN * width);
    }
    if (low.step > 0) {
      return high.step > WIDE_RATIO * low.step
        ? Math.sqrt(low.step) * Math.sqrt(high.step)
        : low.step + width / 2;
    }
    const step = high.step * this.retreat;
    this.retreat = Math.max(this.retreat ** 1.5, LARGEST_SHRINKAGE);
    return step;
  }
}
