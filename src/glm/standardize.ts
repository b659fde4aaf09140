import { isSparse, type Rows, type SparseRows } from '../device/rows.js';
import { diagonalRows, forEachEntry } from './host-rows.js';

/** Variables u in which a problem is well conditioned: w = Tu, and the intercept takes in μ·w. */
export interface Coordinates {
  /** (X − 1μᵀ)T */
  readonly X: Rows;
  /** μ */
  readonly centre: Float64Array;
  /** T */
  readonly toWeights: Rows;
  /** The inverse of T, on the weights that matter. */
  readonly fromWeights: Rows;
}

/** The Hessian over the loss's curvature: Σ sᵢxᵢxᵢᵀ + ridge·I, for sample weights s. */
export interface Curvature {
  readonly sampleWeights: Float64Array;
  readonly ridge: number;
  readonly penaltyFactor?: Float64Array;
  /** Only an intercept can take up the columns' offsets. */
  readonly intercept: boolean;
}

/** Centres the columns, and scales them to equal curvature or else all by one factor. */
export function standardize(
  X: Rows,
  curvature: Curvature,
  scaling: 'each' | 'alike' = 'each',
): Coordinates {
  const { centred, centre } = centreColumns(X, curvature);
  const { sampleWeights, ridge, penaltyFactor } = curvature;
  const squares = new Float64Array(X.columns);
  forEachEntry(centred, (row, column, value) => {
    squares[column] += sampleWeights[row] * value * value;
  });
  // A constant column gets a factor of 0, and so a weight of 0.
  const least = scaling === 'alike' ? squares.reduce((a, b) => Math.max(a, b)) : 0;
  const sizes = squares.map((square, j) =>
    square > 0 ? Math.sqrt(Math.max(square, least) + ridge * (penaltyFactor?.[j] ?? 1)) : 0,
  );
  const factors = sizes.map((size) => (size > 0 ? 1 / size : 0));
  let at = 0;
  forEachEntry(centred, (_, column) => {
    centred.values[at++] *= factors[column];
  });
  return { X: centred, centre, toWeights: diagonalRows(factors), fromWeights: diagonalRows(sizes) };
}

/**
 * A float64 copy of X less its column means. A sparse column is centred only if it is more than
 * half full: an emptier one has a mean below its spread, and filling it would cost memory.
 */
export function centreColumns(
  X: Rows,
  { sampleWeights, intercept }: Pick<Curvature, 'sampleWeights' | 'intercept'>,
): { centred: Rows; centre: Float64Array } {
  const centre = new Float64Array(X.columns);
  const full = intercept ? fullColumns(X) : [];
  const centred = isSparse(X) ? fill(X, full) : { ...X, values: Float64Array.from(X.values) };
  const { values } = centred;
  const start = (row: number): number =>
    isSparse(centred) ? centred.rowPointers[row] : row * X.columns;
  // Shifting by a row first leaves a constant column exactly zero. The heaviest is the nearest.
  const anchor = start(sampleWeights.indexOf(sampleWeights.reduce((a, b) => Math.max(a, b))));
  const shifts = Float64Array.from(full, (_, place) => values[anchor + place]);
  const means = new Float64Array(full.length);
  for (let row = 0; row < X.rows; row++) {
    for (let place = 0, at = start(row); place < full.length; place++, at++) {
      means[place] += sampleWeights[row] * (values[at] - shifts[place]);
    }
  }
  for (const [place, column] of full.entries()) centre[column] = shifts[place] + means[place];
  for (let row = 0; row < X.rows; row++) {
    for (let place = 0, at = start(row); place < full.length; place++, at++) {
      values[at] -= centre[full[place]];
    }
    if (sampleWeights[row] === 0) values.fill(0, start(row), start(row + 1));
  }
  return { centred, centre };
}

function fullColumns(X: Rows): number[] {
  if (!isSparse(X)) return Array.from({ length: X.columns }, (_, column) => column);
  const counts = new Int32Array(X.columns);
  for (let at = 0; at < X.values.length; at++) counts[X.columnIndices[at]]++;
  const full: number[] = [];
  for (let column = 0; column < X.columns; column++) {
    if (counts[column] > X.rows / 2) full.push(column);
  }
  return full;
}

/** A copy in which every row starts with an entry for each of the full columns. */
function fill(X: SparseRows, full: readonly number[]): SparseRows {
  const places = new Int32Array(X.columns).fill(-1);
  for (const [place, column] of full.entries()) places[column] = place;
  const room = X.values.length + full.length * Math.ceil(X.rows / 2);
  const rowPointers = new Int32Array(X.rows + 1);
  const columnIndices = new Int32Array(room);
  const values = new Float64Array(room);
  let next = 0;
  for (let row = 0, at = 0; row < X.rows; rowPointers[++row] = next) {
    columnIndices.set(full, next);
    next += full.length;
    for (const end = X.rowPointers[row + 1]; at < end; at++) {
      const column = X.columnIndices[at];
      const target = places[column] < 0 ? next++ : rowPointers[row] + places[column];
      columnIndices[target] = column;
      values[target] += X.values[at];
    }
  }
  return {
    ...X,
    rowPointers,
    columnIndices: columnIndices.subarray(0, next),
    values: values.subarray(0, next),
  };
}
