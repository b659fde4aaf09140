import type * as tf from '@tensorflow/tfjs';
import type { Matrix } from '../contract.js';
import { gemm } from './gemm.js';
import type { Machine } from './machine.js';

/** Below this, a pass for each column of the operand is as fast as the tiles of `gemm`. */
const LEAST_TILED_WIDTH = 5;

export function denseMatrix(
  machine: Machine,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  const { heap, routines } = machine;

  function product(isTransposed: boolean, operand: tf.Tensor, width: number): tf.Tensor {
    const [inner, length] = isTransposed ? [rows, columns] : [columns, rows];
    // Looked up each time, since an op on another backend may have taken the entries away.
    const x = heap.addressOf(entries, rows * columns);
    const address = heap.addressOf(operand, inner * width);
    return heap.vector(length * width, (out) => {
      if (width >= LEAST_TILED_WIDTH && rows * columns > 0) {
        const [a, b] = [
          { address: x, isTransposed },
          { address, isTransposed: false },
        ];
        gemm(machine, { a, b, rows: length, inner, columns: width }, out);
        return;
      }
      const routine = isTransposed ? routines.denseMultiplyTransposed : routines.denseMultiply;
      heap.withScratch(columns * width * (isTransposed ? 8 : width > 1 ? 4 : 0), (scratch) =>
        routine(x, rows, columns, address, width, scratch, out),
      );
    });
  }

  return {
    rows,
    columns,
    multiply: (w, width) => product(false, w, width),
    multiplyTransposed: (r, width) => product(true, r, width),
    dispose: () => undefined,
  };
}
