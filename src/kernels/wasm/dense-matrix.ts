import type * as tf from '@tensorflow/tfjs';
import type { Matrix } from '../contract.js';
import type { Heap } from './heap.js';
import type { DenseRoutine, Routines } from './routines.js';

export function denseMatrix(
  heap: Heap,
  routines: Routines,
  entries: tf.Tensor,
  rows: number,
  columns: number,
): Matrix<tf.Tensor> {
  function product(
    routine: DenseRoutine,
    operand: tf.Tensor,
    [operandRows, resultRows]: readonly [number, number],
    width: number,
    scratchBytes: number,
  ): tf.Tensor {
    // Looked up each time, since an op on another backend may have taken the entries away.
    const x = heap.addressOf(entries, rows * columns);
    const address = heap.addressOf(operand, operandRows * width);
    return heap.vector(resultRows * width, (out) =>
      heap.withScratch(scratchBytes, (scratch) =>
        routine(x, rows, columns, address, width, scratch, out),
      ),
    );
  }

  return {
    rows,
    columns,
    multiply: (w, width) =>
      product(routines.denseMultiply, w, [columns, rows], width, width > 1 ? w.size * 4 : 0),
    multiplyTransposed: (r, width) =>
      product(routines.denseMultiplyTransposed, r, [rows, columns], width, columns * width * 8),
    dispose: () => undefined,
  };
}
