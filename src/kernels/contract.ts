import type { VectorSpace } from '../solver/vector-space.js';

/** A checked sparse matrix on the host: zero-based and finite. Within a row, indices may come in any order, and repeats add up. */
export interface Csr {
  readonly rows: number;
  readonly columns: number;
  readonly rowPointers: Int32Array;
  readonly columnIndices: Int32Array;
  readonly values: Float32Array;
}

/** A constant matrix X, laid out for one backend. Operands and results are flat and row-major. */
export interface Matrix<V> {
  readonly rows: number;
  readonly columns: number;
  /** X·w, [rows, width], for w of shape [columns, width]. */
  multiply(w: V, width: number): V;
  /** Xᵀ·r, [columns, width], for r of shape [rows, width]. */
  multiplyTransposed(r: V, width: number): V;
  dispose(): void;
}

/** For margin z and target y: squared is ½(z − y)²; logistic is ln(1 + exp(−yz)) with y = ±1. */
export type LossKernel = 'squared' | 'logistic';

export interface RowLosses<V> {
  /** The loss of each row. */
  readonly values: V;
  /** Its derivative with respect to the margin. */
  readonly slopes: V;
}

/**
 * The operations that a backend tunes. On tfjs backends V is a float32 tensor of rank 1, which may
 * have been made on another backend. No call waits for the device, records on the gradient tape or
 * leaves a temporary behind, even when it throws. A matrix outlives any `tidy` around its creation.
 * What does not fit in the backend's memory throws an error that names the sizes.
 */
export interface Kernels<V> extends VectorSpace<V> {
  /** Copies what it needs: the arrays may change afterwards. */
  sparseMatrix(csr: Csr): Matrix<V>;
  /** A view of row-major entries, which the caller keeps alive until the matrix is disposed. */
  denseMatrix(entries: V, rows: number, columns: number): Matrix<V>;
  /** Accurate relative to each result, and finite, at any finite margin that allows it. */
  loss(kind: LossKernel, margins: V, targets: V): RowLosses<V>;
}
