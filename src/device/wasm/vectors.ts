// Unlike a generated kernel, these two take any number of vectors of any length, so that a growing
// set of L-BFGS pairs compiles nothing. They are as fast.

import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum, Term } from '../../core/vector-space.js';
import { fitsFloat32 } from '../combination.js';
import { alignToCacheLine, split } from './partition.js';
import type { Runtime } from './runtime.js';

// The records that assembly/combine.ts and assembly/reduce.ts read.
const TERM = { coefficient: 0, vector: 8, roundedCoefficient: 12, bytes: 16 } as const;
const SUM = { result: 0, kind: 8, length: 12, a: 16, b: 20, bytes: 24 } as const;
const SUM_KINDS = { total: 0, dot: 1, 'absolute-dot': 2 } as const;
/** Whole runs of assembly/reduce.ts. */
const GRAIN = { multiple: 1024, maxParts: 16 };

export function combine(runtime: Runtime, terms: readonly Term<tf.Tensor>[]): tf.Tensor {
  const { heap } = runtime;
  const length = terms[0][1].size;
  const routine = terms.every(([factor]) => fitsFloat32(factor)) ? 'combine' : 'combineInFloat64';
  const addresses = terms.map(([, vector]) => heap.addressOf(vector, length));
  return heap.withScratch(terms.length * TERM.bytes, (records) => {
    const view = heap.view();
    terms.forEach(([coefficient], index) => {
      const record = records + index * TERM.bytes;
      view.setFloat64(record + TERM.coefficient, coefficient, true);
      view.setUint32(record + TERM.vector, addresses[index], true);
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

/** Each part of the indices has its own copy of the records. */
export function reduce(runtime: Runtime, sums: readonly Sum<tf.Tensor>[]): Reading {
  const { heap } = runtime;
  const lengths = sums.map(({ a }) => a.size);
  const longest = Math.max(0, ...lengths);
  const work = lengths.reduce((total, length) => total + length, longest);
  const parts = split(longest, work, GRAIN);
  const stride = alignToCacheLine(sums.length * SUM.bytes);
  const lefts = sums.map(({ a }) => heap.addressOf(a));
  const rights = sums.map((sum, at) =>
    sum.kind === 'total' ? lefts[at] : heap.addressOf(sum.b, lengths[at]),
  );
  return heap.withScratch(parts.length * stride, (records) => {
    const view = heap.view();
    const end = records + parts.length * stride;
    sums.forEach(({ kind }, at) => {
      for (let record = records + at * SUM.bytes; record < end; record += stride) {
        view.setFloat64(record + SUM.result, 0, true);
        view.setUint32(record + SUM.kind, SUM_KINDS[kind], true);
        view.setUint32(record + SUM.length, lengths[at], true);
        view.setUint32(record + SUM.a, lefts[at], true);
        view.setUint32(record + SUM.b, rights[at], true);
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
    const totalOf = (_: unknown, at: number): number => {
      let total = 0;
      for (let record = records + at * SUM.bytes; record < end; record += stride) {
        total += view.getFloat64(record + SUM.result, true);
      }
      return total;
    };
    return finishedReading(sums.map(totalOf));
  });
}
