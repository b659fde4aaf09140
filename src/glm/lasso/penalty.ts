import type { ColumnOptions } from '../data.js';
import { leastSubgradient } from '../penalties.js';

export interface Strengths extends ColumnOptions {
  readonly l1: number;
  readonly l2: number;
}

/** Σ l1ⱼ|wⱼ| + (l2ⱼ/2)wⱼ² for lower ≤ w ≤ upper, on some columns. Each array has an entry for each. */
export class Penalty {
  constructor(
    readonly l1: Float64Array,
    readonly l2: Float64Array,
    readonly lower: Float64Array,
    readonly upper: Float64Array,
  ) {}

  static on({ l1, l2, penaltyFactor, bounds }: Strengths, columns: Int32Array): Penalty {
    const pick = (values: Float64Array | undefined, usual: number): Float64Array => {
      const picked = new Float64Array(columns.length).fill(usual);
      if (values) for (let at = 0; at < picked.length; at++) picked[at] = values[columns[at]];
      return picked;
    };
    const factors = pick(penaltyFactor, 1);
    return new Penalty(
      factors.map((factor) => factor * l1),
      factors.map((factor) => factor * l2),
      pick(bounds?.lower, -Infinity),
      pick(bounds?.upper, Infinity),
    );
  }

  value(weights: Float64Array, width: number): number {
    let sum = 0;
    for (let at = 0; at < weights.length; at++) {
      const j = Math.floor(at / width);
      const size = Math.abs(weights[at]);
      sum += size * (this.l1[j] + (this.l2[j] / 2) * size);
    }
    return sum;
  }

  clamp(j: number, weight: number): number {
    return Math.min(Math.max(weight, this.lower[j]), this.upper[j]);
  }

  /** The subgradient nearest 0, given the slope of the loss. At a minimum it is 0. */
  subgradient(j: number, weight: number, lossSlope: number): number {
    const slope = lossSlope + this.l2[j] * weight;
    return leastSubgradient(weight, slope, this.l1[j], this.lower[j], this.upper[j]);
  }

  /** Whether the penalty is smooth around this weight. */
  isFree(j: number, weight: number): boolean {
    return (weight !== 0 || this.l1[j] === 0) && weight > this.lower[j] && weight < this.upper[j];
  }
}

/** Softmax ignores a shift common to a column's classes, so a weak penalty is slow to find it. */
export function shiftToLeastPenalty(weights: Float64Array, penalty: Penalty, j: number): void {
  const [l1, l2, count] = [penalty.l1[j], penalty.l2[j], weights.length];
  const mean = weights.reduce((sum, weight) => sum + weight) / count;
  const sorted = weights.slice().sort();
  // The penalty is convex in the shift: pass the weights in order until its slope turns positive.
  let shift = -Infinity;
  for (let below = 0; below <= count; below++) {
    const l1Slope = l1 * (2 * below - count);
    const level = l1Slope === 0 && l2 === 0 ? 0 : mean - l1Slope / (l2 * count);
    shift = Math.max(shift, Math.min(level, sorted[below] ?? Infinity));
    if (below === count || level <= sorted[below]) break;
  }
  if (l1 === 0) shift = mean;
  shift = Math.min(
    Math.max(shift, sorted[count - 1] - penalty.upper[j]),
    sorted[0] - penalty.lower[j],
  );
  for (let k = 0; k < count; k++) weights[k] = penalty.clamp(j, weights[k] - shift);
}
