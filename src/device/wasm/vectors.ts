import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum, Term } from '../../core/vector-space.js';
import { alignToCacheLine, split } from './partition.js';
import type { Runtime } from './runtime.js';

// The records that assembly/elementwise.ts and assembly/reduce.ts read.
const TERM = { coefficient: 0, vector: 8, roundedCoefficient: 12, bytes: 16 } as const;
const SUM = { result: 0, kind: 8, length: 12, a: 16, b: 20, bytes: 24 } as const;
const SUM_KINDS = { total: 0, dot: 1, 'absolute-dot': 2 } as const;
/** Whole blocks of assembly/reduce.ts. */
const GRAIN = { multiple: 1024, maxParts: 16 };

function leavesFloat32Range([coefficient]: Term<tf.Tensor>): boolean {
  const size = Math.abs(coefficient);
  return size > 2 ** 127 || (size > 0 && size < 2 ** -126);
}

export function combine(runtime: Runtime, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  const { heap } = runtime;
  const length = terms[0][1].size;
  const routine = terms.some(leavesFloat32Range) ? 'combineInFloat64' : 'combine';
  return heap.withScratch(terms.length * TERM.bytes, (records) => {
    terms.forEach(([coefficient, vector], index) => {
      const address = heap.addressOf(vector, length);
      const view = heap.view();
      const record = records + index * TERM.bytes;
      view.setFloat64(record + TERM.coefficient, coefficient, true);
      view.setUint32(record + TERM.vector, address, true);
      view.setFloat32(record + TERM.roundedCoefficient, coefficient, true);
    });
    const parts = split(length, length * (terms.length + 1), GRAIN);
    return heap.vector(length, (out) =>
      runtime.parallelFor(
        routine,
        parts.map(([start, count]) => [records, terms.length, start, start + count, out]),
      ),
    );
  });
}

export function multiply(runtime: Runtime, a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  const { heap } = runtime;
  const length = a.size;
  const [x, y] = [heap.addressOf(a, length), heap.addressOf(b, length)];
  const parts = split(length, length * 3, GRAIN);
  return heap.vector(length, (out) =>
    runtime.parallelFor(
      'multiply',
      parts.map(([start, count]) => [x + start * 4, y + start * 4, count, out + start * 4]),
    ),
  );
}

/** Each part of the indices has its own copy of the records. */
export function reduce(runtime: Runtime, sums: readonly Sum<tf.Tensor>[]): Reading {
  const { heap } = runtime;
  const longest = sums.reduce((most, { a }) => Math.max(most, a.size), 0);
  const parts = split(longest, longest * 2, GRAIN);
  const stride = alignToCacheLine(sums.length * SUM.bytes);
  return heap.withScratch(parts.length * stride, (records) => {
    const recordsOf = (index: number): number[] =>
      parts.map((_, part) => records + part * stride + index * SUM.bytes);
    sums.forEach((sum, index) => {
      const length = sum.a.size;
      const a = heap.addressOf(sum.a, length);
      const b = sum.kind === 'total' ? a : heap.addressOf(sum.b, length);
      const view = heap.view();
      for (const record of recordsOf(index)) {
        view.setFloat64(record + SUM.result, 0, true);
        view.setUint32(record + SUM.kind, SUM_KINDS[sum.kind], true);
        view.setUint32(record + SUM.length, length, true);
        view.setUint32(record + SUM.a, a, true);
        view.setUint32(record + SUM.b, b, true);
      }
    });
    runtime.parallelFor(
      'reduce',
      parts.map(([start, count], part) => [
        records + part * stride,
        sums.length,
        start,
        start + count,
      ]),
    );
    const view = heap.view();
    const add = (total: number, record: number): number =>
      total + view.getFloat64(record + SUM.result, true);
    return finishedReading(sums.map((_, index) => recordsOf(index).reduce(add, 0)));
  });
}
