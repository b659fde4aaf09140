import * as tf from '@tensorflow/tfjs';
import type { Kernels, Matrix } from '../kernels/contract.js';
import { checkTensor } from '../minimize/structure.js';
import { describe } from '../solver/option-checks.js';
import { deviceMatrix, hostCsr, SparseMatrix } from '../sparse/index.js';

/** One row for each example, one column for each feature. */
export type Features = SparseMatrix | tf.Tensor | readonly ArrayLike<number>[];

/** The caller's X on the active backend. Disposing of it leaves the caller's X alone. */
export interface DesignMatrix extends Matrix<tf.Tensor> {
  /** Σ Xᵢⱼ². Throws, naming the entry, if one is NaN or infinite. */
  sumOfSquares(): Promise<number>;
}

export function designMatrix(X: Features, kernels: Kernels<tf.Tensor>): DesignMatrix {
  if (X instanceof SparseMatrix) return sparseDesign(X);
  if (Array.isArray(X)) return denseDesign(packRows(X), X.length, X[0].length, kernels);
  if (!(X instanceof tf.Tensor)) {
    throw new TypeError(
      `X must be a SparseMatrix, a 2-D tensor or an array of rows, but got ${describe(X)}.`,
    );
  }
  checkTensor(X, 'X');
  if (X.rank !== 2) {
    throw new RangeError(
      `X must have shape [rows, columns], but has shape [${X.shape}]. For one feature, use X.reshape([-1, 1]).`,
    );
  }
  const entries = tf.tidy(() => tf.reshape(tf.cast(X, 'float32'), [X.size]));
  return denseDesign(entries, X.shape[0], X.shape[1] as number, kernels);
}

function sparseDesign(X: SparseMatrix): DesignMatrix {
  const { values } = hostCsr(X);
  return {
    rows: X.rows,
    columns: X.columns,
    // Looked up each time, so that disposing of X during a fit is an error and not a stale read.
    multiply: (w, width) => deviceMatrix(X).multiply(w, width),
    multiplyTransposed: (r, width) => deviceMatrix(X).multiplyTransposed(r, width),
    sumOfSquares: async () => {
      let sum = 0;
      for (let i = 0; i < values.length; i++) sum += values[i] * values[i];
      return sum;
    },
    dispose: () => undefined,
  };
}

/** Takes over `entries`. */
export function denseDesign(
  entries: tf.Tensor,
  rows: number,
  columns: number,
  kernels: Kernels<tf.Tensor>,
): DesignMatrix {
  let matrix: Matrix<tf.Tensor> | undefined;
  const laidOut = (): Matrix<tf.Tensor> => (matrix ??= kernels.denseMatrix(entries, rows, columns));
  return {
    rows,
    columns,
    multiply: (w, width) => laidOut().multiply(w, width),
    multiplyTransposed: (r, width) => laidOut().multiplyTransposed(r, width),
    sumOfSquares: async () => {
      const sum = (await kernels.reduce([{ kind: 'dot', a: entries, b: entries }]).read())[0];
      if (Number.isFinite(sum)) return sum;
      const data = await entries.data<'float32'>();
      const index = data.findIndex((value) => !Number.isFinite(value));
      throw badEntry(Math.floor(index / columns), index % columns, data[index]);
    },
    dispose: () => {
      matrix?.dispose();
      entries.dispose();
    },
  };
}

function packRows(X: readonly ArrayLike<number>[]): tf.Tensor {
  const columns = X[0]?.length;
  if (typeof X[0] !== 'object' || columns === undefined) {
    throw new TypeError(
      `X must be an array of rows, but X[0] is ${describe(X[0])}. For one feature, use X.map((x) => [x]).`,
    );
  }
  const entries = new Float32Array(X.length * columns);
  for (const [index, row] of X.entries()) {
    if (row?.length !== columns) {
      throw new RangeError(
        `Row ${index} of X has ${row?.length ?? 'no'} entries, but row 0 has ${columns}. Give every row the same length.`,
      );
    }
    for (let column = 0; column < columns; column++) {
      const value = row[column];
      if (!isFloat32(value)) throw badEntry(index, column, value);
      entries[index * columns + column] = value;
    }
  }
  return tf.tensor1d(entries);
}

export function isFloat32(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(Math.fround(value));
}

function badEntry(row: number, column: number, value: unknown): Error {
  return new RangeError(
    `X holds ${describe(value)} at row ${row}, column ${column}, where a finite float32 number is needed. Fill it in or drop the row.`,
  );
}
