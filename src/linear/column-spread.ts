import { isSparse, type Rows } from '../device/rows.js';

export interface Spread {
  /** The sum of the columns' variances. */
  readonly total: number;
  /** The extremes of a column's variance over its share of nonzeros: a rare word is not small. */
  readonly least: number;
  readonly most: number;
}

/** Below this share of a column's mean square, its variance is rounding. */
const CONSTANT = 1e-12;

/** How much the columns vary, about their means if `centred` and otherwise about 0. */
export function columnSpread(X: Rows, centred: boolean): Spread {
  const { rows, columns, values } = X;
  const indices = isSparse(X) ? X.columnIndices : undefined;
  const [counts, sums, squares] = [0, 1, 2].map(() => new Float64Array(columns));
  for (let entry = 0; entry < values.length; entry++) {
    const column = indices ? indices[entry] : entry % columns;
    const value = values[entry];
    if (value !== 0) counts[column]++;
    sums[column] += value;
    squares[column] += value * value;
  }
  let [total, least, most] = [0, Infinity, 0];
  for (let column = 0; column < columns; column++) {
    const deviations = squares[column] - (centred ? sums[column] ** 2 / rows : 0);
    if (deviations <= CONSTANT * squares[column]) continue;
    total += deviations / rows;
    least = Math.min(least, deviations / counts[column]);
    most = Math.max(most, deviations / counts[column]);
  }
  return total > 0 ? { total, least, most } : { total: 1, least: 1, most: 1 };
}
