import type { Rows } from '../kernels/rows.js';
import { forEachEntry } from './host-rows.js';

/** Rows that are fitted well lose their curvature, so only a share of the start's is evened out. */
const LASTING = 0.3;

/**
 * The reciprocal of each column's curvature over the intercept's, from a sample of rows. `ridge` is
 * l2 over the loss's curvature.
 */
export function jacobiDiagonal(sample: Rows, ridge: number): Float64Array {
  const squares = new Float64Array(sample.columns);
  let total = 0;
  forEachEntry(sample, (_, column, value) => {
    squares[column] += value * value;
    total += value * value;
  });
  // A column that the sample missed counts as having half an entry.
  const unseen = total / sample.values.length / 2;
  const curvature = (meanSquare: number): number => ridge + LASTING * meanSquare;
  return squares.map((sum) => curvature(1) / curvature((sum + unseen) / sample.rows));
}
