import { type Matrix, matrixOf } from '../contract.js';
import { type DenseRows, isSparse, type Rows, type SparseRows } from '../rows.js';

/** A view of X, which must not change while it is in use. */
export function float64Matrix(X: Rows): Matrix<Float64Array> {
  const { rows, columns } = X;
  return matrixOf(rows, columns, (operand, width, transposed) => {
    const out = new Float64Array((transposed ? columns : rows) * width);
    if (isSparse(X)) (transposed ? sparseTransposedProduct : sparseProduct)(X, operand, width, out);
    else (transposed ? denseTransposedProduct : denseProduct)(X, operand, width, out);
    return out;
  });
}

// Each loop takes one row of X through every column of the operand, while that row is in cache.

function denseProduct(X: DenseRows, w: Float64Array, width: number, out: Float64Array): void {
  const { rows, columns, values } = X;
  for (let row = 0; row < rows; row++) {
    const end = (row + 1) * columns;
    for (let k = 0; k < width; k++) {
      let sum = 0;
      for (let at = row * columns, j = k; at < end; at++, j += width) sum += values[at] * w[j];
      out[row * width + k] = sum;
    }
  }
}

function denseTransposedProduct(
  X: DenseRows,
  r: Float64Array,
  width: number,
  out: Float64Array,
): void {
  const { rows, columns, values } = X;
  for (let row = 0; row < rows; row++) {
    const end = (row + 1) * columns;
    for (let k = 0; k < width; k++) {
      const factor = r[row * width + k];
      for (let at = row * columns, j = k; at < end; at++, j += width) out[j] += values[at] * factor;
    }
  }
}

function sparseProduct(X: SparseRows, w: Float64Array, width: number, out: Float64Array): void {
  const { rows, rowPointers, columnIndices, values } = X;
  for (let row = 0; row < rows; row++) {
    const end = rowPointers[row + 1];
    for (let k = 0; k < width; k++) {
      let sum = 0;
      for (let at = rowPointers[row]; at < end; at++) {
        sum += values[at] * w[columnIndices[at] * width + k];
      }
      out[row * width + k] = sum;
    }
  }
}

function sparseTransposedProduct(
  X: SparseRows,
  r: Float64Array,
  width: number,
  out: Float64Array,
): void {
  const { rows, rowPointers, columnIndices, values } = X;
  for (let row = 0; row < rows; row++) {
    const end = rowPointers[row + 1];
    for (let k = 0; k < width; k++) {
      const factor = r[row * width + k];
      for (let at = rowPointers[row]; at < end; at++) {
        out[columnIndices[at] * width + k] += values[at] * factor;
      }
    }
  }
}
