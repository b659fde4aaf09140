import type { VectorSpace } from '../core/vector-space.js';
import type { Floats, Rows, SparseRows } from './rows.js';

/** Sparse rows in float32, as a tfjs backend takes them. */
export interface Csr extends SparseRows {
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
  /** The same entries with no copy, where the backend can work on them in float64. */
  inFloat64?(): PreciseMatrix<unknown>;
  dispose(): void;
}

/** X with all its digits, on a float64 device. */
export interface PreciseMatrix<V> extends Matrix<V> {
  readonly device: Device<V>;
  /** The entries, not to be changed, and valid until the device is next used. */
  view(): Rows;
  /** A copy of other rows, of float64, with a routine for their Gram matrix. Absent without WebAssembly. */
  store?(X: Rows): PreciseMatrix<V> & { gram(rowWeights: Float64Array): Float64Array };
  /** A copy of one of the device's vectors. */
  entries(vector: V): Float64Array;
  /** From the host to the host. `isSquared` puts the squares of X's entries in their place. */
  product(
    operand: ArrayLike<number>,
    how?: { width?: number; isTransposed?: boolean; isSquared?: boolean },
  ): Float64Array;
}

/** A matrix from one function for both products. */
export function matrixOf<V>(
  rows: number,
  columns: number,
  product: (operand: V, width: number, transposed: boolean) => V,
  dispose: () => void = (): void => undefined,
): Matrix<V> {
  return {
    rows,
    columns,
    multiply: (w, width) => product(w, width, false),
    multiplyTransposed: (r, width) => product(r, width, true),
    dispose,
  };
}

/**
 * For margin z and target y, with r = z − y:
 * - squared: ½r²
 * - huber: ½r² for |r| ≤ δ, and otherwise δ(|r| − δ/2)
 * - poisson: exp(z) − yz
 * - logistic: ln(1 + exp(−yz)), y = ±1
 * - squared-hinge: max(0, 1 − yz)², y = ±1
 * - softmax: ln Σ exp(z) − y·z, where margins and one-hot targets are [rows, classes], row-major
 */
export type Loss =
  | { readonly kind: 'squared' | 'logistic' | 'poisson' | 'squared-hinge' }
  | { readonly kind: 'huber'; readonly delta: number }
  | { readonly kind: 'softmax'; readonly classes: number };

export function marginsPerRow(loss: Loss): number {
  return loss.kind === 'softmax' ? loss.classes : 1;
}

export interface RowLosses<V> {
  /** The loss of each row. */
  readonly values: V;
  /** Its derivative with respect to each margin. */
  readonly slopes: V;
}

/**
 * Where a computation runs: a tfjs backend, or the host in float64. On a tfjs backend V is a
 * float32 tensor of rank 1, which may have been made on another backend. No call but `download`
 * waits for the device, and none records on the gradient tape or leaves a temporary behind, even
 * when it throws. What does not fit in the device's memory throws an error that names the sizes.
 */
export interface Device<V> extends VectorSpace<V> {
  /** 'float64', or the backend's name in tfjs. */
  readonly name: string;
  /** The most numbers that one vector can hold, if there is a limit. `matrix` takes more. */
  readonly largestArray?: number;
  upload(values: Floats): V;
  download(vector: V): Promise<Floats>;
  /** X laid out for this device. A sparse one outlives any `tidy` around its creation. */
  matrix(X: Rows): Matrix<V>;
  /** A view of row-major entries, which the caller keeps alive until the matrix is disposed. */
  denseMatrix(entries: V, rows: number, columns: number): Matrix<V>;
}
