import type { DenseRows } from '../kernels/rows.js';
import { describe } from '../solver/option-checks.js';

export function packRows(X: readonly ArrayLike<number>[]): DenseRows {
  if (!Array.isArray(X)) {
    throw new TypeError(
      `X must be a SparseMatrix, a 2-D tensor or an array of rows, but got ${describe(X)}.`,
    );
  }
  const columns = X[0]?.length;
  if (typeof X[0] !== 'object' || columns === undefined) {
    throw new TypeError(
      `X must be an array of rows, but X[0] is ${describe(X[0])}. For one feature, use X.map((x) => [x]).`,
    );
  }
  // Kept in float64, so that a column with a large offset is centred before it is rounded.
  const values = new Float64Array(X.length * columns);
  for (const [index, row] of X.entries()) {
    if (row?.length !== columns) {
      throw new RangeError(
        `Row ${index} of X has ${row?.length ?? 'no'} entries, but row 0 has ${columns}. Give every row the same length.`,
      );
    }
    for (let column = 0; column < columns; column++) {
      const value = row[column];
      if (!isFloat32(value)) throw badEntry(index, column, value);
      values[index * columns + column] = value;
    }
  }
  return { rows: X.length, columns, values };
}

function isFloat32(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(Math.fround(value));
}

export function badEntry(row: number, column: number, value: unknown): Error {
  return new RangeError(
    `X holds ${describe(value)} at row ${row}, column ${column}, where a finite float32 number is needed. Fill it in or drop the row.`,
  );
}
