export type Floats = Float32Array | Float64Array;

/** A finite matrix on the host, row after row. */
export interface DenseRows {
  readonly rows: number;
  readonly columns: number;
  readonly values: Floats;
}

/** Zero-based compressed sparse rows. In a row, indices come in any order, and repeats add up. */
export interface SparseRows extends DenseRows {
  readonly rowPointers: Int32Array;
  readonly columnIndices: Int32Array;
}

export type Rows = DenseRows | SparseRows;

export function isSparse(X: Rows): X is SparseRows {
  return 'rowPointers' in X;
}
