// Finds columns of X that are combinations of earlier ones, whose weights the data do not determine.
import { isSparse, type Rows } from '../device/rows.js';

/** Column `column` is a combination of the columns `of`, and of the intercept. */
export interface Dependency {
  readonly column: number;
  readonly of: readonly number[];
}

/** The factorisation takes columns³/6 steps. */
const MOST_COLUMNS = 400;
/** Multiplications for the Gram matrix. Past this it comes from a sample, and is checked on all rows. */
const MOST_WORK = 2e7;
/** Of a column's squared length: well above the rounding of a Gram matrix in float64. */
const NEGLIGIBLE = 1e-11;
const MOST_CHECKED = 40;

type Visitor = (columns: Int32Array, values: Float64Array, count: number) => void;

/** By a Cholesky factorisation of XᵀX that passes over each column with no pivot. */
export function findDependencies(
  X: Rows,
  { intercept, weights }: { intercept: boolean; weights?: Float64Array },
): Dependency[] {
  if (X.columns > MOST_COLUMNS) return [];
  const n = X.columns + 1;
  const visitRows = rowVisitor(X, intercept, weights);
  const stride = Math.ceil((X.values.length ** 2 / X.rows / 2 + 1) / MOST_WORK);
  const gram = Array.from({ length: n }, () => new Float64Array(n));
  visitRows(stride, (columns, values, count) => {
    for (let a = 0; a < count; a++) {
      const row = gram[columns[a]];
      for (let b = 0; b <= a; b++) row[columns[b]] += values[a] * values[b];
    }
  });
  const lengths = gram.map((row, j) => Math.sqrt(row[j]));
  const holdsInAllRows = (combination: Float64Array): boolean => {
    let [residual, size] = [0, 0];
    visitRows(1, (columns, values, count) => {
      let sum = 0;
      for (let a = 0; a < count; a++) {
        const term = combination[columns[a]] * values[a];
        sum += term;
        size += term * term;
      }
      residual += sum * sum;
    });
    return residual <= NEGLIGIBLE * size;
  };

  // Row j of `gram` becomes row j of the factor L.
  const basis: number[] = [];
  const found: Dependency[] = [];
  for (let j = intercept ? 0 : 1, checked = 0; j < n && checked < MOST_CHECKED; j++) {
    const row = gram[j];
    for (const k of basis) {
      for (const m of basis) {
        if (m === k) break;
        row[k] -= row[m] * gram[k][m];
      }
      row[k] /= gram[k][k];
      row[j] -= row[k] ** 2;
    }
    if (row[j] > NEGLIGIBLE * lengths[j] ** 2) {
      row[j] = Math.sqrt(row[j]);
      basis.push(j);
      continue;
    }
    // Lᵀc = row gives the coefficients of the combination.
    const combination = new Float64Array(n);
    for (const k of [...basis].reverse()) {
      const rest = basis.reduce((sum, m) => (m > k ? sum + gram[m][k] * combination[m] : sum), 0);
      combination[k] = (row[k] - rest) / gram[k][k];
    }
    combination[j] = -1;
    checked++;
    if (stride > 1 && !holdsInAllRows(combination)) continue;
    const matters = (k: number): boolean =>
      k > 0 && Math.abs(combination[k]) * lengths[k] > Math.sqrt(NEGLIGIBLE) * lengths[j];
    found.push({ column: j - 1, of: basis.filter(matters).map((k) => k - 1) });
  }
  return found;
}

/**
 * Visits the nonzero entries of [1, X] in the rows that have a weight. Beside an intercept, a column
 * with an entry in every row is measured from its first, so that a large offset costs no digits.
 */
function rowVisitor(
  X: Rows,
  intercept: boolean,
  weights?: Float64Array,
): (stride: number, visit: Visitor) => void {
  const sparse = isSparse(X) ? X : undefined;
  const start = (row: number): number => (sparse ? sparse.rowPointers[row] : row * X.columns);
  const columnAt = (at: number, row: number): number =>
    sparse ? sparse.columnIndices[at] : at - row * X.columns;
  const counts = new Int32Array(X.columns).fill(sparse ? 0 : X.rows);
  for (const column of sparse?.columnIndices ?? []) counts[column]++;
  const origin = new Float64Array(X.columns);
  for (let at = 0; intercept && at < start(1); at++) {
    if (counts[columnAt(at, 0)] === X.rows) origin[columnAt(at, 0)] = X.values[at];
  }
  const columns = new Int32Array(X.columns + 1);
  const values = new Float64Array(X.columns + 1).fill(1);
  return (stride, visit) => {
    for (let row = 0; row < X.rows; row += stride) {
      if (weights?.[row] === 0) continue;
      let count = 1;
      for (let at = start(row), end = start(row + 1); at < end; at++) {
        const column = columnAt(at, row);
        columns[count] = column + 1;
        values[count] = X.values[at] - origin[column];
        if (values[count] !== 0) count++;
      }
      visit(columns, values, count);
    }
  };
}
