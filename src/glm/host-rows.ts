import type { Peers } from '../cluster/peers.js';
import type { Device } from '../device/contract.js';
import { type Floats, isSparse, type Rows, type SparseRows } from '../device/rows.js';
import { type Coefficients, type Design, designCache } from './data.js';

/** A design whose rows are on the host. They go to the device only if they are used as they are. */
export function hostDesign<V>(X: Rows, device: Device<V>): Design<V> {
  const cache = designCache();
  return {
    ...cache,
    rows: X.rows,
    columns: X.columns,
    matrix: () => cache.cached('device', () => device.matrix(X)),
    host: async () => X,
    sample: async (entries) => sampleRows(X, entries),
  };
}

/** Xw + b in float64, as [rows, width]. */
export function hostMargins(X: Rows, { weights, intercept }: Coefficients): Float64Array {
  const width = intercept.length;
  const margins = new Float64Array(X.rows * width);
  const { values } = X;
  forEachRow(X, (row, start, end, columns, origin) => {
    for (let k = 0; k < width; k++) {
      let sum = 0;
      for (let at = start; at < end; at++)
        sum += values[at] * weights[columns[at - origin] * width + k];
      margins[row * width + k] = sum + intercept[k];
    }
  });
  return margins;
}

/**
 * For hot loops, where a call for each entry costs more than its work. A row's entries are those
 * of `X.values` from `start` to `end`, and the one at `at` is in column `columns[at - origin]`.
 */
export function forEachRow(
  X: Rows,
  visit: (row: number, start: number, end: number, columns: Int32Array, origin: number) => void,
): void {
  const { rows, columns } = X;
  if (isSparse(X)) {
    const { rowPointers, columnIndices } = X;
    for (let row = 0; row < rows; row++) {
      visit(row, rowPointers[row], rowPointers[row + 1], columnIndices, 0);
    }
    return;
  }
  const all = new Int32Array(columns).map((_, column) => column);
  for (let row = 0; row < rows; row++) {
    visit(row, row * columns, (row + 1) * columns, all, row * columns);
  }
}

export function forEachEntry(
  X: Rows,
  visit: (row: number, column: number, value: number) => void,
): void {
  const { rows, columns, values } = X;
  if (isSparse(X)) {
    const { rowPointers, columnIndices } = X;
    for (let row = 0, at = 0; row < rows; row++) {
      for (const end = rowPointers[row + 1]; at < end; at++) {
        visit(row, columnIndices[at], values[at]);
      }
    }
    return;
  }
  for (let row = 0, at = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) visit(row, column, values[at++]);
  }
}

/** However long the rows, a mean needs a few of them. */
const FEWEST_SAMPLED_ROWS = 32;
export const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** One row from each of equal stretches, at a varying place so that no period in the data aliases. */
export function sampledIndices(
  rows: number,
  rowLength: number,
  entries: number,
  fewest = FEWEST_SAMPLED_ROWS,
): number[] {
  const count = Math.min(rows, Math.max(fewest, Math.ceil(entries / rowLength) || 0));
  const start = (stretch: number): number => Math.floor((stretch * rows) / count);
  return Array.from({ length: count }, (_, stretch) => {
    const length = start(stretch + 1) - start(stretch);
    return start(stretch) + Math.floor(((stretch * GOLDEN_RATIO) % 1) * length);
  });
}

/** Any value amid the others will do for its callers, so a median of a few is enough. */
const MEDIAN_ROWS = 255;

/** Of the rows whose weight is not 0. */
export async function roughMedian(
  values: Float64Array,
  weights: Float64Array,
  peers: Peers,
): Promise<number> {
  const kept = weights.includes(0) ? values.filter((_, row) => weights[row] > 0) : values;
  const sample = await sortedSample(kept, MEDIAN_ROWS, peers);
  return sample[sample.length >> 1];
}

/** About `count` of the values of all the ranks. */
export async function sortedSample(
  values: Float64Array,
  count: number,
  peers: Peers,
): Promise<Float64Array> {
  const [all] = await peers.totals(values.length);
  const rows = sampledIndices(values.length, 1, (count * values.length) / all, 1);
  const parts = await peers.gatherNumbers(rows.map((row) => values[row]));
  return Float64Array.from(parts.flatMap((part) => [...part])).sort();
}

export function sampleRows(X: Rows, entries: number): Rows {
  const picked = sampledIndices(X.rows, X.values.length / X.rows, entries);
  return picked.length === X.rows ? X : selectRows(X, picked);
}

/** A copy of the given rows, in the given order. */
export function selectRows(X: Rows, picked: readonly number[]): Rows {
  const start = (row: number): number => (isSparse(X) ? X.rowPointers[row] : row * X.columns);
  const rowPointers = new Int32Array(picked.length + 1);
  for (const [index, row] of picked.entries()) {
    rowPointers[index + 1] = rowPointers[index] + start(row + 1) - start(row);
  }
  const gather = <T extends Floats | Int32Array>(source: T): T => {
    const target = new (source.constructor as new (length: number) => T)(
      rowPointers[picked.length],
    );
    for (let index = 0, at = 0; index < picked.length; index++) {
      for (let from = start(picked[index]); at < rowPointers[index + 1]; )
        target[at++] = source[from++];
    }
    return target;
  };
  const dense = { rows: picked.length, columns: X.columns, values: gather(X.values) };
  return isSparse(X) ? { ...dense, rowPointers, columnIndices: gather(X.columnIndices) } : dense;
}

export function diagonalRows(values: Float64Array): SparseRows {
  const rowPointers = new Int32Array(values.length + 1).map((_, index) => index);
  const size = values.length;
  return {
    rows: size,
    columns: size,
    rowPointers,
    columnIndices: rowPointers.slice(0, -1),
    values,
  };
}

export function repeatEach(values: Float64Array, times: number): Float64Array {
  if (times === 1) return values;
  return new Float64Array(values.length * times).map((_, at) => values[Math.floor(at / times)]);
}

export function dot(a: Floats, b: Floats): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}
