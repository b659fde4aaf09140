// Rows that stand for all of X in a Hessian. A row is taken with a chance that follows its share of
// each column's squares, so that rare columns, heavy rows and outliers are never missed.
import type { PreciseMatrix } from '../../device/contract.js';
import type { Rows } from '../../device/rows.js';
import { forEachRow, GOLDEN_RATIO, selectRows } from '../host-rows.js';
import { centreColumns } from '../standardize.js';

export interface RowSample {
  readonly indices: number[];
  /** Each row's sample weight over its chance. */
  readonly weights: Float64Array;
  /** The rows less `centre`, so that a large offset costs the Hessian no digits. */
  readonly centred: Rows;
  readonly centre: Float64Array;
  /** As `columnSizes` gives them. */
  readonly sizes: Float64Array;
}

/** With r rows a column, the sample's curvatures are right to about 2/√r. */
export const ROWS_PER_COLUMN = 40;

export function sampleByLeverage<V>(
  X: PreciseMatrix<V>,
  sampleWeights: Float64Array,
  intercept: boolean,
): RowSample {
  const { rows, columns } = X;
  const squares = X.product(sampleWeights, { isTransposed: true, isSquared: true });
  const inverses = squares.map((square) => (square > 0 ? 1 / square : 0));
  const shares = X.product(inverses, { isSquared: true });
  const rowLength = X.view().values.length / rows;
  // More rows, for as long as their Hessian costs less than a pass over X.
  const perColumn = Math.max(ROWS_PER_COLUMN, rows / rowLength / columns);
  const [indices, weighted]: number[][] = [[], []];
  for (let row = 0, total = 0, next = 0; row < rows; row++) {
    if (sampleWeights[row] === 0) continue;
    const chance = Math.min(1, perColumn * sampleWeights[row] * (shares[row] + 1));
    total += chance;
    if (chance < 1 && total <= next) continue;
    // One from each stretch of total chance 1, at a varying place so that no period aliases.
    const count = indices.length + 1;
    next = count + ((count * GOLDEN_RATIO) % 1);
    indices.push(row);
    weighted.push(sampleWeights[row] / chance);
  }
  // A rank may have no row with a weight.
  if (indices.length === 0) [indices[0], weighted[0]] = [0, 0];
  const picked = selectRows(X.view(), indices);
  const weights = Float64Array.from(weighted);
  const sum = weights.reduce((a, b) => a + b);
  const normalized = weights.map((weight) => weight / sum || 0);
  return {
    indices,
    weights,
    ...centreColumns(picked, { sampleWeights: normalized, intercept }),
    sizes: columnSizes(picked, weights),
  };
}

const PRODUCT_RANGE = 1e100;

const thirds = (all: Float64Array): Float64Array[] =>
  [0, 1, 2].map((at) => all.subarray((at * all.length) / 3, ((at + 1) * all.length) / 3));

/** Three weighted sums over each column's nonzeros: of 1, of x² and of ln x². */
export function columnSizes(X: Rows, weights: Float64Array): Float64Array {
  const sizes = new Float64Array(3 * X.columns);
  const [counts, squares, logs] = thirds(sizes);
  // Logarithms are slow, so rows with the weight of the first share one, of their product.
  const products = new Float64Array(X.columns).fill(1);
  const usual = weights.find((weight) => weight > 0) ?? 0;
  const { values } = X;
  forEachRow(X, (row, start, end, columns, origin) => {
    const weight = weights[row];
    for (let at = start; weight > 0 && at < end; at++) {
      if (values[at] === 0) continue;
      const column = columns[at - origin];
      const square = values[at] * values[at];
      const product = products[column] * square;
      counts[column] += weight;
      squares[column] += weight * square;
      if (weight !== usual) logs[column] += weight * Math.log(square);
      else if (product > 1 / PRODUCT_RANGE && product < PRODUCT_RANGE) products[column] = product;
      else {
        logs[column] += weight * (Math.log(products[column]) + Math.log(square));
        products[column] = 1;
      }
    }
  });
  for (let j = 0; j < X.columns; j++) logs[j] += usual * Math.log(products[j]);
  return sizes;
}

/** The most by which outliers multiply a column's mean square: its largest ratio to the geometric mean. */
export function outlierInflation(sizes: Float64Array): number {
  const [counts, squares, logs] = thirds(sizes);
  return counts.reduce(
    (most, count, j) =>
      count > 0 ? Math.max(most, squares[j] / count / Math.exp(logs[j] / count)) : most,
    1,
  );
}
