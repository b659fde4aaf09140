import { dot } from '../host-rows.js';
import { projectOut } from '../whiten.js';

/** Of its diagonal entry. A larger pivot is no rounding error, even for a rare column among common ones. */
const CLEAR_PIVOT = 1e-3;
/** Of the terms that cancel in it. A smaller pivot has lost all but a few digits. */
const LEAST_PIVOT = 1e-12;
/** A smaller share in a dependency is rounding, and would spread weight to its column. */
const NEGLIGIBLE = 1e-6;

/** LLᵀ = A for a positive semidefinite A, less the columns that depend on earlier ones. */
export class CholeskyFactor {
  /** One for each such column, orthogonal to each other. */
  readonly nullVectors: Float64Array[] = [];
  /** The least share of a column's length that the earlier ones do not explain, but for those left out. */
  independence = 1;
  private readonly rows: Float64Array[] = [];

  /** Reads the lower triangle of a row-major matrix, and overwrites it. */
  constructor(matrix: Float64Array, size: number) {
    const { rows } = this;
    const lengths = new Float64Array(size).map((_, j) => Math.sqrt(matrix[j * size + j]));
    for (let j = 0; j < size; j++) {
      const row = matrix.subarray(j * size, j * size + j + 1);
      const diagonal = row[j];
      this.solveLower(row, j);
      const left = row.subarray(0, j);
      const pivot = diagonal - dot(left, left);
      row[j] = Math.sqrt(pivot);
      rows.push(row);
      if (pivot > CLEAR_PIVOT * diagonal) continue;
      // The pivot is the squared length of this combination of columns.
      const vector = new Float64Array(size);
      vector.set(left);
      this.solveUpper(vector, j);
      vector[j] = -1;
      const terms = vector.map((entry, i) => entry * lengths[i]);
      if (pivot > LEAST_PIVOT * dot(terms, terms)) continue;
      row[j] = 0;
      const involves = (entry: number, i: number): boolean =>
        Math.abs(entry) * lengths[i] >= NEGLIGIBLE * lengths[j];
      this.nullVectors.push(vector.map((entry, i) => (i === j || involves(entry, i) ? entry : 0)));
    }
    for (const [j, row] of rows.entries()) {
      if (row[j] > 0) this.independence = Math.min(this.independence, row[j] / lengths[j]);
    }
    projectOut(this.nullVectors, []);
  }

  /** Overwrites b with the x of least norm for which Ax = b. */
  solve(b: Float64Array): void {
    projectOut(this.nullVectors, [b], 'orthogonal');
    this.solveLower(b, b.length);
    this.solveUpper(b, b.length);
    projectOut(this.nullVectors, [b], 'orthogonal');
  }

  private solveLower(b: Float64Array, size: number): void {
    for (let i = 0; i < size; i++) {
      const row = this.rows[i];
      let rest = b[i];
      for (let j = 0; j < i; j++) rest -= row[j] * b[j];
      b[i] = row[i] > 0 ? rest / row[i] : 0;
    }
  }

  private solveUpper(b: Float64Array, size: number): void {
    for (let i = size - 1; i >= 0; i--) {
      const row = this.rows[i];
      const entry = row[i] > 0 ? b[i] / row[i] : 0;
      b[i] = entry;
      for (let j = 0; j < i; j++) b[j] -= row[j] * entry;
    }
  }
}
