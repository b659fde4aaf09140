// Where the mean row μ is much the stiffest direction, as it is for pixels, M = I + (s − 1)μμᵀ/‖μ‖².
import type { Scope } from '../core/scope.js';
import type { Device } from '../device/contract.js';
import type { Rows } from '../device/rows.js';
import { dot, forEachRow, hostMargins } from './host-rows.js';

export interface MeanRow {
  /** μ/‖μ‖ */
  readonly unit: Float64Array;
  /** s: the curvature of the next stiffest direction, over that of μ. */
  readonly softening: number;
}

/** The preconditioner needs only the order of magnitude. */
const POWER_STEPS = 4;

export function measureMeanRow(sample: Rows, ridge: number): MeanRow {
  const mean = meanOfRows(sample, new Float64Array(sample.rows).fill(1));
  const squared = dot(mean, mean);
  const softening = (largestVariance(sample) + ridge) / (squared + ridge);
  return { unit: mean.map((entry) => entry / Math.sqrt(squared)), softening };
}

export function meanRowPreconditioner<V>(
  device: Device<V>,
  scope: Scope<V>,
  { unit, softening }: MeanRow,
  width: number,
): (gradient: V) => V {
  const row = scope.own(device.matrix({ rows: 1, columns: unit.length, values: unit }));
  return (gradient) => {
    const length = scope.adopt(row.multiply(gradient, width));
    const along = scope.adopt(row.multiplyTransposed(length, width));
    const softened = device.combine([
      [1, gradient],
      [softening - 1, along],
    ]);
    scope.free(length, along);
    return softened;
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
    variance = dot(weights, weights) / (dot(centred, centred) / X.rows);
    scores = hostMargins(X, { weights, intercept: [0] });
  }
  return variance;
}

function meanOfRows(X: Rows, factors: Float64Array): Float64Array {
  const sums = new Float64Array(X.columns);
  const { values } = X;
  forEachRow(X, (row, start, end, columns, origin) => {
    const factor = factors[row];
    for (let at = start; at < end; at++) sums[columns[at - origin]] += factor * values[at];
  });
  return sums.map((sum) => sum / X.rows);
}
