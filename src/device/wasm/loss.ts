import type * as tf from '@tensorflow/tfjs';
import { type Loss, marginsPerRow, type RowLosses } from '../contract.js';
import type { Machine } from './machine.js';
import { split, wholeLines } from './parts.js';
import type { LossOperands } from './routines.js';

const SOFTMAX_SCRATCH_BYTES_A_CLASS = 32;
/** A margin's loss takes about as long as reading this many floats. */
const WORK_A_MARGIN = 8;

export function rowLosses(
  machine: Machine,
  loss: Loss,
  margins: tf.Tensor,
  targets: tf.Tensor,
): RowLosses<tf.Tensor> {
  const { heap } = machine;
  const width = marginsPerRow(loss);
  const rows = Math.ceil(margins.size / width);
  const z = heap.addressOf(margins, rows * width);
  const y = heap.addressOf(targets, rows * width);
  let slopes!: tf.Tensor;
  // Nested, so that the first allocation is undone if the second fails.
  const values = heap.vector(rows, (valuesOut) => {
    slopes = heap.vector(margins.size, (slopesOut) =>
      run(machine, loss, [z, y, rows, valuesOut, slopesOut]),
    );
  });
  return { values, slopes };
}

function run(machine: Machine, loss: Loss, [z, y, rows, values, slopes]: LossOperands): void {
  const width = marginsPerRow(loss);
  const parts = split(rows, rows * width * WORK_A_MARGIN, { multiple: 16, most: 16 });
  const lists = (extra: (part: number) => number[] = () => []): number[][] =>
    parts.map(([row, count], part) => {
      const at = row * width * 4;
      return [z + at, y + at, count, values + row * 4, slopes + at, ...extra(part)];
    });
  if (loss.kind === 'softmax') {
    // With a line to spare, since the allocator does not align to one.
    const bytes = wholeLines(width * SOFTMAX_SCRATCH_BYTES_A_CLASS) + wholeLines(1);
    machine.heap.withScratch(parts.length * bytes, (scratch) =>
      machine.together(
        'softmaxLoss',
        lists((part) => [width, scratch + part * bytes]),
      ),
    );
  } else if (loss.kind === 'huber')
    machine.together(
      'huberLoss',
      lists(() => [loss.delta]),
    );
  else if (loss.kind === 'squared-hinge') machine.together('squaredHingeLoss', lists());
  else machine.together(`${loss.kind}Loss`, lists());
}
