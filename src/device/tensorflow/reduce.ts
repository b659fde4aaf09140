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
/** From so many terms in all, moving them costs more than launching ops. */
export const MANY_TERMS = 2 ** 22;
/** With the product's, this many float32 roundings stay within the contract's 1e-6. */
const BLOCK = 8;
/** A sum of at least this for each term has lost nothing that counts to float32's underflow. */
const LEAST_MEAN = 1e-30;

type Sums = readonly Sum<tf.Tensor>[];

interface Layout {
  /** The entries of a row. */
  readonly width: number;
  /** That of the products, and of their sums in blocks. float64 has the range for any. */
  readonly precision: 'float32' | 'float64';
}

const termsOf = (sums: Sums): number => sums.reduce((count, { a }) => count + a.size, 0);

export function reduce(scope: OpScope, sums: Sums, room = STACK_ENTRIES): Reading {
  if (termsOf(sums) < MANY_TERMS) return start(scope, sums, 'float64', room / 2);
  // Half the traffic, and right unless a product leaves the range, which shows in the result. The
  // vectors may be gone after this call, so it reads now: the binding's reads all block anyway.
  const values = Array.from(start(scope, sums, 'float32', room).readSync());
  const doubtful = [...sums.keys()].filter(
    (at) => !(Number.isFinite(values[at]) && Math.abs(values[at]) >= LEAST_MEAN * sums[at].a.size),
  );
  const again = doubtful.map((at) => sums[at]);
  const exact = start(scope, again, 'float64', room / 2).readSync();
  for (const [index, at] of doubtful.entries()) values[at] = exact[index];
  return finishedReading(values);
}

function start(scope: OpScope, sums: Sums, precision: Layout['precision'], room: number): Reading {
  const terms = termsOf(sums);
  if (terms === 0) return finishedReading(sums.map(() => 0));
  // A power of two, so that few paddings serve a run whose batches grow.
  const width = 2 ** Math.max(0, Math.ceil(Math.log2(terms / ROWS)));
  const results: Handle[] = [];
  for (const group of inGroups(sums, room)) {
    results.push(rowSums(scope, group, { width, precision }, results));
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
function inGroups(sums: Sums, room: number): Sum<tf.Tensor>[][] {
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
  sums: Sums,
  { width, precision }: Layout,
  spared: readonly Handle[],
): Handle {
  const only = (handle: Handle): Handle => {
    scope.clear([...spared, handle]);
    return handle;
  };
  const shape = precision === 'float64' ? [2, -1, width] : [2, -1, BLOCK, width / BLOCK];
  const factors = only(reshape(scope, laidOut(scope, sums, width), shape));
  const along = (op: string, operand: Handle, index: number): Handle =>
    only(scope.run(op, [operand, axis(scope, index)]));
  const terms =
    precision === 'float64'
      ? along('Prod', only(toFloat64(scope, factors)), 0)
      : toFloat64(scope, along('Sum', along('Prod', factors, 0), 1));
  return along('Sum', terms, 1);
}

/** Every left factor and then every right one, each padded to whole rows. */
function laidOut(scope: OpScope, sums: Sums, width: number): Operand {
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
