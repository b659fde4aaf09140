import type * as tf from '@tensorflow/tfjs';
import { type Loss, marginsPerRow, type RowLosses } from '../contract.js';
import type { Heap } from './heap.js';
import type { LossOperands, Routines } from './routines.js';

const SOFTMAX_SCRATCH_BYTES_A_CLASS = 32;

export function rowLosses(
  heap: Heap,
  routines: Routines,
  loss: Loss,
  margins: tf.Tensor,
  targets: tf.Tensor,
): RowLosses<tf.Tensor> {
  const width = marginsPerRow(loss);
  const rows = Math.ceil(margins.size / width);
  const z = heap.addressOf(margins, rows * width);
  const y = heap.addressOf(targets, rows * width);
  let slopes!: tf.Tensor;
  // Nested, so that the first allocation is undone if the second fails.
  const values = heap.vector(rows, (valuesOut) => {
    slopes = heap.vector(margins.size, (slopesOut) =>
      run(heap, routines, loss, [z, y, rows, valuesOut, slopesOut]),
    );
  });
  return { values, slopes };
}

function run(heap: Heap, routines: Routines, loss: Loss, operands: LossOperands): void {
  if (loss.kind === 'softmax') {
    heap.withScratch(loss.classes * SOFTMAX_SCRATCH_BYTES_A_CLASS, (scratch) =>
      routines.softmaxLoss(...operands, loss.classes, scratch),
    );
  } else if (loss.kind === 'huber') routines.huberLoss(...operands, loss.delta);
  else if (loss.kind === 'squared-hinge') routines.squaredHingeLoss(...operands);
  else routines[`${loss.kind}Loss`](...operands);
}
