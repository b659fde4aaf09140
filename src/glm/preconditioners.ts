// Preconditioners for a large X that is used as it is, estimated from a sample of its rows.
import type { Rows } from '../device/rows.js';
import { repeatEach } from './data-term.js';
import type { Holdings } from './holdings.js';
import { forEachEntry, hostMargins } from './host-rows.js';

type Precondition<V> = (gradient: V) => V;

export interface Stiffness {
  readonly sample: Rows;
  /** l2 over the loss's curvature. */
  readonly ridge: number;
  readonly width: number;
}

/** Rows that are fitted well lose their curvature, so only a share of the start's is evened out. */
const LASTING = 0.3;
const POWER_STEPS = 4;

/** Divides by each column's curvature: in a tall sparse X, common columns are far stiffer than rare ones. */
export function evenOutColumns<V>(
  holdings: Holdings<V>,
  { sample, ridge, width }: Stiffness,
): Precondition<V> {
  const squares = new Float64Array(sample.columns);
  let total = 0;
  forEachEntry(sample, (_, column, value) => {
    squares[column] += value * value;
    total += value * value;
  });
  // A column that the sample missed counts as having half an entry.
  const unseen = total / sample.values.length / 2;
  const curvature = (meanSquare: number): number => ridge + LASTING * meanSquare;
  // Relative to the intercept's column of ones, whose block is left alone.
  const diagonal = squares.map((sum) => curvature(1) / curvature((sum + unseen) / sample.rows));
  const factors = holdings.vector(repeatEach(diagonal, width));
  return (gradient) => holdings.device.multiply(gradient, factors);
}

/** Softens the direction of the mean row, where it is much the stiffest, as it is for pixels. */
export function evenOutMeanRow<V>(
  holdings: Holdings<V>,
  { sample, ridge, width }: Stiffness,
): Precondition<V> | undefined {
  const mean = meanOfRows(sample, new Float64Array(sample.rows).fill(1));
  const squared = squaredNorm(mean);
  const softening = (largestVariance(sample) + ridge) / (squared + ridge);
  if (!(softening < 1 / 2)) return undefined;
  const { device } = holdings;
  const unit = mean.map((entry) => entry / Math.sqrt(squared));
  const row = holdings.matrix({ rows: 1, columns: unit.length, values: unit });
  return (gradient) => {
    const parts = [row.multiply(gradient, width)];
    try {
      parts.push(row.multiplyTransposed(parts[0], width));
      return device.combine([
        [1, gradient],
        [softening - 1, parts[1]],
      ]);
    } finally {
      for (const part of parts) device.dispose(part);
    }
  };
}

/** Along any direction, roughly, by the power method. */
function largestVariance(X: Rows): number {
  let scores: Float64Array = new Float64Array(X.rows).map((_, row) => Math.sin(row * row + 1));
  let variance = 0;
  for (let step = 0; step < POWER_STEPS; step++) {
    const offset = scores.reduce((sum, score) => sum + score) / X.rows;
    const centred = scores.map((score) => score - offset);
    const weights = meanOfRows(X, centred);
    variance = squaredNorm(weights) / (squaredNorm(centred) / X.rows);
    scores = hostMargins(X, { weights, intercept: [0] });
  }
  return variance;
}

function meanOfRows(X: Rows, factors: Float64Array): Float64Array {
  const sums = new Float64Array(X.columns);
  forEachEntry(X, (row, column, value) => {
    sums[column] += factors[row] * value;
  });
  return sums.map((sum) => sum / X.rows);
}

function squaredNorm(values: Float64Array): number {
  return values.reduce((sum, value) => sum + value * value, 0);
}
