import type { VectorSpace } from '../core/vector-space.js';
import type { Kernels, Loss, Matrix, RowLosses } from '../device/contract.js';
import type { Floats, Rows } from '../device/rows.js';

/** Where a fit computes: a tfjs backend, or the host in float64. */
export interface Device<V> extends VectorSpace<V>, Pick<Kernels<V>, 'loss'> {
  /** Whether each operation has a fixed cost, so that many small ones are dear. */
  readonly launchesKernels?: boolean;
  upload(values: Floats): V;
  download(vector: V): Promise<Floats>;
  matrix(X: Rows): Matrix<V>;
}

/** A caller's X. */
export interface Design<V> {
  readonly rows: number;
  readonly columns: number;
  /** X as it is, on the device. The design owns it. */
  matrix(): Matrix<V>;
  /** X on the host, not to be changed. */
  host(): Promise<Rows>;
  /** Rows from all over X, with about this many entries, or all of it. */
  sample(entries: number): Promise<Rows>;
  /** Leaves the caller's X alone. */
  dispose(): void;
}

/** A caller's loss, with one margin for each row. */
export interface CustomLoss<V> {
  readonly kind: 'custom';
  evaluate(margins: V, targets: V): RowLosses<V>;
}

export interface Response<V> {
  readonly loss: Loss | CustomLoss<V>;
  /** As the loss takes them: values, signs, or one-hot rows. */
  readonly targets: Float64Array;
  readonly intercept: boolean;
}

export interface Coefficients {
  /** [columns, width], where the width is the number of classes for softmax, and otherwise 1. */
  readonly weights: Floats;
  /** [width]; zeros without an intercept. */
  readonly intercept: readonly number[];
}
