// All the sums of a batch in one sequence of ops. Their factors are laid end to end in rows of one
// width, each row's products are added on the device, and the host adds the rows of each sum.
// Not a matrix product: a GPU would give one so long and thin to a few of its slow float64 units.
import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import type { Handle, Operand, OpScope } from './binding.js';
import { axis, concat, integers, reshape, STACK_ENTRIES, scalar, toFloat64 } from './ops.js';

/** Enough rows to occupy a GPU. Each sum may add one more, which is not full. */
const ROWS = 256;
/** Paddings are kept as constants, so this bounds their memory. */
const MAX_KEPT_PADDING = 2 ** 16;

/** Sums in float64, which has the accuracy and the range for any products of float32s. */
export function reduce(
  scope: OpScope,
  sums: readonly Sum<tf.Tensor>[],
  room = STACK_ENTRIES,
): Reading {
  const entries = sums.reduce((count, { a }) => count + a.size, 0);
  if (entries === 0) return finishedReading(sums.map(() => 0));
  // A power of two, so that few paddings serve a run whose batches grow.
  const width = 2 ** Math.max(0, Math.ceil(Math.log2(entries / ROWS)));
  const results: Handle[] = [];
  for (const group of inGroups(sums, room / 2)) {
    results.push(rowSums(scope, group, width, results));
    scope.clear(results);
  }
  // The binding cannot read float64, so the bits travel as pairs of float32.
  const bits = scope.run('Bitcast', [concat(scope, results, 'float64')], { type: 'float32' });
  const counts = sums.map(({ a }) => Math.ceil(a.size / width));
  return tensorReading(scope.toTensor(bits), ({ buffer, byteOffset, length }) => {
    const rows = new Float64Array(buffer, byteOffset, length / 2);
    let next = 0;
    return counts.map((count) => {
      next += count;
      return rows.subarray(next - count, next).reduce((sum, row) => sum + row, 0);
    });
  });
}

/** The sums that have entries, in order, as many together as fit the room. */
function inGroups(sums: readonly Sum<tf.Tensor>[], room: number): Sum<tf.Tensor>[][] {
  const groups: Sum<tf.Tensor>[][] = [];
  let used = Infinity;
  for (const sum of sums.filter(({ a }) => a.size > 0)) {
    if (used + sum.a.size > room) {
      groups.push([]);
      used = 0;
    }
    groups[groups.length - 1].push(sum);
    used += sum.a.size;
  }
  return groups;
}

/** Frees each large temporary as soon as it can, and with it all in the scope but `spared`. */
function rowSums(
  scope: OpScope,
  sums: readonly Sum<tf.Tensor>[],
  width: number,
  spared: readonly Handle[],
): Handle {
  const only = (handle: Handle): Handle => {
    scope.clear([...spared, handle]);
    return handle;
  };
  const factors = only(reshape(scope, laidOut(scope, sums, width), [2, -1, width]));
  const precise = only(toFloat64(scope, factors));
  const products = only(scope.run('Prod', [precise, axis(scope, 0)]));
  return scope.run('Sum', [products, axis(scope, 1)]);
}

/** Every left factor and then every right one, each padded to whole rows. */
function laidOut(scope: OpScope, sums: readonly Sum<tf.Tensor>[], width: number): Operand {
  const paddings = new Map<string, Handle>();
  function filled(value: number, length: number): Handle {
    const key = `${length} times ${value}`;
    const fill = (): Handle => scope.run('Fill', [integers(scope, [length]), scalar(scope, value)]);
    if (length <= MAX_KEPT_PADDING) return scope.constant(key, fill);
    return paddings.get(key) ?? (paddings.set(key, fill()).get(key) as Handle);
  }

  const [lefts, rights]: Operand[][] = [[], []];
  for (const sum of sums) {
    const rows = Math.ceil(sum.a.size / width);
    const padding = rows * width > sum.a.size ? [filled(0, rows * width - sum.a.size)] : [];
    const factor = (vector: tf.Tensor): Operand[] => [
      sum.kind === 'absolute-dot' ? scope.run('Abs', [vector]) : vector,
      ...padding,
    ];
    lefts.push(...factor(sum.a));
    rights.push(...(sum.kind === 'total' ? Array(rows).fill(filled(1, width)) : factor(sum.b)));
  }
  return concat(scope, [...lefts, ...rights], 'float32');
}
