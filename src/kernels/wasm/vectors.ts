import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../solver/task.js';
import type { Sum, Term } from '../../solver/vector-space.js';
import type { Heap } from './heap.js';
import type { Routines } from './routines.js';

// The records that assembly/elementwise.ts and assembly/reduce.ts read.
const TERM = { coefficient: 0, vector: 8, roundedCoefficient: 12, bytes: 16 } as const;
const SUM = { result: 0, kind: 8, length: 12, a: 16, b: 20, bytes: 24 } as const;
const SUM_KINDS = { total: 0, dot: 1, 'absolute-dot': 2 } as const;

function leavesFloat32Range([coefficient]: Term<tf.Tensor>): boolean {
  const size = Math.abs(coefficient);
  return size > 2 ** 127 || (size > 0 && size < 2 ** -126);
}

export function combine(
  heap: Heap,
  routines: Routines,
  terms: readonly Term<tf.Tensor>[],
): tf.Tensor {
  const length = terms[0][1].size;
  const routine = terms.some(leavesFloat32Range) ? routines.combineInFloat64 : routines.combine;
  return heap.withScratch(terms.length * TERM.bytes, (records) => {
    terms.forEach(([coefficient, vector], index) => {
      const address = heap.addressOf(vector, length);
      const view = heap.view();
      const record = records + index * TERM.bytes;
      view.setFloat64(record + TERM.coefficient, coefficient, true);
      view.setUint32(record + TERM.vector, address, true);
      view.setFloat32(record + TERM.roundedCoefficient, coefficient, true);
    });
    return heap.vector(length, (out) => routine(records, terms.length, length, out));
  });
}

export function multiply(heap: Heap, routines: Routines, a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  const length = a.size;
  return heap.vector(length, (out) =>
    routines.multiply(heap.addressOf(a, length), heap.addressOf(b, length), length, out),
  );
}

export function reduce(heap: Heap, routines: Routines, sums: readonly Sum<tf.Tensor>[]): Reading {
  return heap.withScratch(sums.length * SUM.bytes, (records) => {
    let longest = 0;
    sums.forEach((sum, index) => {
      const length = sum.a.size;
      const a = heap.addressOf(sum.a, length);
      const b = sum.kind === 'total' ? a : heap.addressOf(sum.b, length);
      const view = heap.view();
      const record = records + index * SUM.bytes;
      view.setFloat64(record + SUM.result, 0, true);
      view.setUint32(record + SUM.kind, SUM_KINDS[sum.kind], true);
      view.setUint32(record + SUM.length, length, true);
      view.setUint32(record + SUM.a, a, true);
      view.setUint32(record + SUM.b, b, true);
      longest = Math.max(longest, length);
    });
    routines.reduce(records, sums.length, longest);
    const view = heap.view();
    return finishedReading(
      sums.map((_, index) => view.getFloat64(records + index * SUM.bytes + SUM.result, true)),
    );
  });
}
