import type * as tf from '@tensorflow/tfjs';
import { type Matrix, matrixOf, type PreciseMatrix } from '../contract.js';
import { heapDevice } from '../float64/heap-device.js';
import { heapMatrix } from '../float64/heap-matrix.js';
import { CompressedRows } from './compressed-rows.js';
import { gemm } from './gemm.js';
import { narrowMultiply, narrowMultiplyTransposed } from './narrow-product.js';
import type { DenseX } from './product.js';
import type { Runtime } from './runtime.js';
import { isAllFinite } from './skip-zeros.js';

/** Below this, a pass for each column of the operand is as fast as the tiles of `gemm`. */
const MIN_TILED_WIDTH = 5;
/** Below this, the dense SIMD pass is as fast as skipping the zeros. */
const MIN_COMPRESSED_WIDTH = 3;

export function denseMatrix(
  runtime: Runtime,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  const { heap } = runtime;
  let cache: { compressed: CompressedRows | undefined } | undefined;

  function compressedFor(X: DenseX, width: number): CompressedRows | undefined {
    if (width < MIN_COMPRESSED_WIDTH) return undefined;
    cache ??= { compressed: CompressedRows.of(runtime, X) };
    return cache.compressed;
  }

  function product(operand: tf.Tensor, width: number, isTransposed: boolean): tf.Tensor {
    const [inner, length] = isTransposed ? [rows, columns] : [columns, rows];
    // Looked up each time, since an op on another backend may have taken the entries away.
    const X = { address: heap.addressOf(entries, rows * columns), rows, columns };
    const address = heap.addressOf(operand, inner * width);
    return heap.vector(length * width, (out) => {
      const compressed = compressedFor(X, width);
      if (compressed && isAllFinite(runtime, address, inner * width)) {
        compressed[isTransposed ? 'multiplyTransposed' : 'multiply'](address, width, out);
      } else if (width >= MIN_TILED_WIDTH && rows * columns > 0) {
        const a = { address: X.address, isTransposed };
        const b = { address, isTransposed: false };
        gemm(runtime, { a, b, rows: length, inner, columns: width }, out);
      } else {
        (isTransposed ? narrowMultiplyTransposed : narrowMultiply)(runtime, X, address, width, out);
      }
    });
  }

  const inFloat64 = (): PreciseMatrix<unknown> =>
    heapMatrix(heapDevice(runtime), {
      rows,
      columns,
      entries: rows * columns,
      isDouble: false,
      addresses: () => [heap.addressOf(entries, rows * columns), 0, 0],
    });

  return { ...matrixOf(rows, columns, product, () => cache?.compressed?.dispose()), inFloat64 };
}
