import type * as tf from '@tensorflow/tfjs';
import { type Loss, marginsPerRow, type RowLosses } from '../contract.js';
import { alignToCacheLine, split } from './partition.js';
import type { LossOperands } from './routines.js';
import type { Runtime } from './runtime.js';

const SOFTMAX_SCRATCH_BYTES_A_CLASS = 32;
/** A margin's loss takes about as long as reading this many floats. */
const WORK_A_MARGIN = 8;

export function rowLosses(
  runtime: Runtime,
  loss: Loss,
  margins: tf.Tensor,
  targets: tf.Tensor,
): RowLosses<tf.Tensor> {
  const { heap } = runtime;
  const width = marginsPerRow(loss);
  const rows = Math.ceil(margins.size / width);
  const z = heap.addressOf(margins, rows * width);
  const y = heap.addressOf(targets, rows * width);
  let slopes!: tf.Tensor;
  // Nested, so that the first allocation is undone if the second fails.
  const values = heap.vector(rows, (valuesOut) => {
    slopes = heap.vector(margins.size, (slopesOut) =>
      run(runtime, loss, [z, y, rows, valuesOut, slopesOut]),
    );
  });
  return { values, slopes };
}

function run(runtime: Runtime, loss: Loss, [z, y, rows, values, slopes]: LossOperands): void {
  const width = marginsPerRow(loss);
  const parts = split(rows, rows * width * WORK_A_MARGIN, { multiple: 16, maxParts: 16 });
  const tasks = (extra: (part: number) => number[] = () => []): number[][] =>
    parts.map(([row, count], part) => {
      const at = row * width * 4;
      return [z + at, y + at, count, values + row * 4, slopes + at, ...extra(part)];
    });
  if (loss.kind === 'softmax') {
    // With a line to spare, since the allocator does not align to one.
    const bytes = alignToCacheLine(width * SOFTMAX_SCRATCH_BYTES_A_CLASS) + alignToCacheLine(1);
    runtime.heap.withScratch(parts.length * bytes, (scratch) =>
      runtime.parallelFor(
        'softmaxLoss',
        tasks((part) => [width, scratch + part * bytes]),
      ),
    );
  } else if (loss.kind === 'huber')
    runtime.parallelFor(
      'huberLoss',
      tasks(() => [loss.delta]),
    );
  else if (loss.kind === 'squared-hinge') runtime.parallelFor('squaredHingeLoss', tasks());
  else runtime.parallelFor(`${loss.kind}Loss`, tasks());
}
