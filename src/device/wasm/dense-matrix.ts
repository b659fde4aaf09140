import type * as tf from '@tensorflow/tfjs';
import type { Matrix } from '../contract.js';
import { CompressedRows } from './compressed-rows.js';
import { gemm } from './gemm.js';
import type { Machine } from './machine.js';
import { narrowMultiply, narrowMultiplyTransposed } from './narrow-product.js';
import type { DenseX } from './product.js';
import { isAllFinite } from './skip-zeros.js';

/** Below this, a pass for each column of the operand is as fast as the tiles of `gemm`. */
const LEAST_TILED_WIDTH = 5;
/** Below this, SIMD takes the zeros in its stride. */
const LEAST_COMPRESSED_WIDTH = 3;

export function denseMatrix(
  machine: Machine,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  const { heap } = machine;
  let cache: { compressed: CompressedRows | undefined } | undefined;

  function compressedFor(X: DenseX, width: number): CompressedRows | undefined {
    if (width < LEAST_COMPRESSED_WIDTH) return undefined;
    cache ??= { compressed: CompressedRows.of(machine, X) };
    return cache.compressed;
  }

  function product(isTransposed: boolean, operand: tf.Tensor, width: number): tf.Tensor {
    const [inner, length] = isTransposed ? [rows, columns] : [columns, rows];
    // Looked up each time, since an op on another backend may have taken the entries away.
    const X = { address: heap.addressOf(entries, rows * columns), rows, columns };
    const address = heap.addressOf(operand, inner * width);
    return heap.vector(length * width, (out) => {
      const compressed = compressedFor(X, width);
      if (compressed && isAllFinite(machine, address, inner * width)) {
        compressed[isTransposed ? 'multiplyTransposed' : 'multiply'](address, width, out);
      } else if (width >= LEAST_TILED_WIDTH && rows * columns > 0) {
        const a = { address: X.address, isTransposed };
        const b = { address, isTransposed: false };
        gemm(machine, { a, b, rows: length, inner, columns: width }, out);
      } else {
        (isTransposed ? narrowMultiplyTransposed : narrowMultiply)(machine, X, address, width, out);
      }
    });
  }

  return {
    rows,
    columns,
    multiply: (w, width) => product(false, w, width),
    multiplyTransposed: (r, width) => product(true, r, width),
    dispose: () => cache?.compressed?.dispose(),
  };
}
