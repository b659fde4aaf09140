import type { Loss, Matrix, RowLosses } from '../device/contract.js';
import type { Floats, Rows } from '../device/rows.js';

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
