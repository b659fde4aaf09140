import type * as tf from '@tensorflow/tfjs';
import { finishedReading, type Reading } from '../../core/task.js';
import type { Sum } from '../../core/vector-space.js';
import { tensorReading } from '../tensor-reading.js';
import type { Handle, OpScope } from './binding.js';
import { axis, concat, indices, reshape, STACK_ENTRIES, stack, toFloat64 } from './ops.js';

/** Sums of one kind and length: entries of the table of every left vector against every right. */
interface Table {
  readonly kind: Sum<tf.Tensor>['kind'];
  readonly lefts: tf.Tensor[];
  /** Empty for totals, whose table has one column. */
  readonly rights: tf.Tensor[];
}

interface Cell {
  readonly table: Table;
  readonly row: number;
  readonly column: number;
}

/** Sums in float64, which has the accuracy and the range for any products of float32s. */
export function reduce(scope: OpScope, sums: readonly Sum<tf.Tensor>[]): Reading {
  if (sums.length === 0) return finishedReading([]);
  const cells = arrange(sums);
  const offsets = new Map<Table, number>();
  const results: Handle[] = [];
  let offset = 0;
  for (const table of new Set(cells.map((cell) => cell.table))) {
    offsets.set(table, offset);
    offset += table.lefts.length * Math.max(1, table.rights.length);
    results.push(evaluate(scope, table));
    scope.clear(results);
  }
  const places = cells.map(
    ({ table, row, column }) =>
      (offsets.get(table) as number) + row * Math.max(1, table.rights.length) + column,
  );
  const all = concat(scope, results, 'float64');
  const wanted = scope.run('GatherV2', [all, indices(scope, places), axis(scope, 0)]);
  // The binding cannot read float64, so the bits travel as pairs of float32.
  const bits = scope.toTensor(scope.run('Bitcast', [wanted], { type: 'float32' }));
  return tensorReading(bits, (data) => new Float64Array(data.buffer, data.byteOffset, sums.length));
}

/** Gives each sum its cell. The more used vector of a pair goes left, which keeps tables narrow. */
function arrange(sums: readonly Sum<tf.Tensor>[]): Cell[] {
  const factorsOf = (sum: Sum<tf.Tensor>): tf.Tensor[] =>
    sum.kind === 'total' ? [sum.a] : [sum.a, sum.b];
  const uses = new Map<tf.Tensor, number>();
  const usesOf = (vector: tf.Tensor): number => uses.get(vector) ?? 0;
  for (const vector of sums.flatMap(factorsOf)) uses.set(vector, usesOf(vector) + 1);

  const tables: Table[] = [];
  return sums.map((sum) => {
    const [left, right] = factorsOf(sum).sort((a, b) => usesOf(b) - usesOf(a));
    let table = tables.find((table) => table.kind === sum.kind && hasRoom(table, left, right));
    if (!table) {
      table = { kind: sum.kind, lefts: [], rights: [] };
      tables.push(table);
    }
    return { table, row: place(table.lefts, left), column: right ? place(table.rights, right) : 0 };
  });
}

function hasRoom({ lefts, rights }: Table, left: tf.Tensor, right?: tf.Tensor): boolean {
  const fits = (vectors: tf.Tensor[], vector: tf.Tensor): boolean =>
    vectors.includes(vector) || (vectors.length + 1) * vector.size <= STACK_ENTRIES;
  return lefts[0].size === left.size && fits(lefts, left) && (!right || fits(rights, right));
}

function place(vectors: tf.Tensor[], vector: tf.Tensor): number {
  const index = vectors.indexOf(vector);
  return index >= 0 ? index : vectors.push(vector) - 1;
}

/** The table's entries, row by row. */
function evaluate(scope: OpScope, { kind, lefts, rights }: Table): Handle {
  function rowsOf(vectors: tf.Tensor[]): Handle {
    const rows = stack(scope, vectors);
    return toFloat64(scope, kind === 'absolute-dot' ? scope.run('Abs', [rows]) : rows);
  }
  const left = rowsOf(lefts);
  if (kind === 'total') return scope.run('Sum', [left, axis(scope, 1)]);
  const same = lefts.length === rights.length && lefts.every((vector, i) => vector === rights[i]);
  const products = scope.run('MatMul', [left, same ? left : rowsOf(rights)], { transpose_b: true });
  return reshape(scope, products, [-1]);
}
