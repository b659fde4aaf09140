import { type LinePoint, modelMinimum } from './interpolation.js';

const LARGEST_GROWTH = 1e16;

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
  private growth = 4;
  private retreat = 0.25;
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
    const least = step * (1 + 0.1 * (this.expansions++) ** 2);
    const most = step * this.growth * (guess > step ? 25 : 1);
    if (guess > step && guess < most) return Math.max(guess, least);
    // Squaring crosses the whole range of the numbers in a few trials.
    this.growth = Math.min(this.growth ** (this.expansions > 1 ? 2 : 1), LARGEST_GROWTH);
    return most;
  }

  private narrow(high: LinePoint, noise: number): number {
    const { low, width, widths } = this;
    const isShrinking = widths.length < 2 || width < 0.66 * widths[widths.length - 2];
    widths.push(width);
    const guess = isFinitePoint(high) && isShrinking ? modelMinimum(low, high, noise) : NaN;
    if (guess > low.step && guess < high.step) {
      return Math.min(Math.max(guess, low.step + 1e-6 * width), high.step - 1e-6 * width);
    }
    if (low.step > 0) {
      return high.step > 10 * low.step
        ? Math.sqrt(low.step) * Math.sqrt(high.step)
        : low.step + width / 2;
    }
    const step = high.step * this.retreat;
    this.retreat = Math.max(this.retreat ** 1.5, 1e-6);
    return step;
  }
}
