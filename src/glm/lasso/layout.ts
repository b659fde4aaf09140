// Turns a matrix stored by row into one stored by column.
import { type Floats, isSparse, type Rows, type SparseRows } from '../../device/rows.js';
import { copyBytes } from '../../device/wasm/copy-bytes.js';
import { split } from '../../device/wasm/partition.js';
import { type Arena, Block, type Runtime } from './memory.js';

/** A sparse column j is the entries from starts[j] to starts[j + 1]. */
interface SparseColumns {
  readonly starts: Int32Array;
  readonly values: Block<Floats>;
  /** The row of each entry. */
  readonly indices: Block<Int32Array>;
  /** ‖x‖₁ for each column, and Infinity for a dense one. */
  readonly sizes: Float64Array;
}

export interface Layout extends SparseColumns {
  /** The dense columns in order, and their values one column after another. */
  readonly denseColumns: Int32Array;
  readonly dense: Block<Floats>;
  /** For each column, 0 if it is sparse, and otherwise its place among the dense ones, from 1. */
  readonly places: Int32Array;
}

/** A tile of a multiple of these rows writes whole cache lines, and of these entries stays in the cache. */
const TILE = { rows: 32, entries: 2 ** 17 };
const TILE_GRAIN = { multiple: 16, maxParts: 4 };
/** Entries go first to at most 2⁸ ranges of columns, so that neither stage writes all over memory. */
const BUCKET_BITS = 8;

export function layOut(X: Rows, arena: Arena): Layout {
  const { rows, columns } = X;
  const type = X.values instanceof Float64Array ? Float64Array : Float32Array;
  const entries = isSparse(X) ? X.rowPointers[rows] : 0;
  const sparse = {
    starts: new Int32Array(columns + 1),
    values: arena.allocate<Floats>(type, entries),
    indices: arena.allocate<Int32Array>(Int32Array, entries),
    sizes: new Float64Array(columns),
  };
  const denseColumns = isSparse(X)
    ? Int32Array.from(sortByColumn(X, sparse))
    : new Int32Array(columns).map((_, column) => column);
  const dense = arena.allocate<Floats>(type, rows * denseColumns.length);
  const places = new Int32Array(columns);
  for (let place = 0; place < denseColumns.length; place++) {
    const column = denseColumns[place];
    places[column] = place + 1;
    sparse.sizes[column] = Infinity;
    if (isSparse(X))
      spread(sparse, column, dense.values.subarray(place * rows, (place + 1) * rows));
  }
  if (!isSparse(X)) transpose(X, dense, arena.runtime);
  return { ...sparse, denseColumns, dense, places };
}

function transpose({ rows, columns, values }: Rows, out: Block<Floats>, runtime?: Runtime): void {
  if (!runtime) {
    for (let row = 0, from = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++)
        out.values[column * rows + row] = values[from++];
    }
    return;
  }
  // The kernel cannot reach the caller's memory, so rows come a tile at a time.
  const size = values.BYTES_PER_ELEMENT;
  const height = Math.min(rows, TILE.rows * Math.ceil(TILE.entries / TILE.rows / columns));
  const tile = new Block(runtime, out.type, height * columns);
  try {
    for (let first = 0; first < rows; first += height) {
      const count = Math.min(height, rows - first);
      copyBytes(values.subarray(first * columns, (first + count) * columns), tile.values);
      const tasks = split(columns, 4 * count * columns, TILE_GRAIN).map(([column, width]) => [
        ...[tile.address + size * column, size * columns, count, width, Number(size === 8)],
        ...[out.address + size * (column * rows + first), size * rows],
      ]);
      runtime.parallelFor('transposeBlock', tasks);
    }
  } finally {
    tile.dispose();
  }
}

function spread({ starts, values, indices }: SparseColumns, column: number, out: Floats): void {
  const [entries, rows] = [values.values, indices.values];
  out.fill(0);
  for (let at = starts[column]; at < starts[column + 1]; at++) out[rows[at]] += entries[at];
}

/** Entries as a row, a column and a value each. */
interface Triplets {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly values: Floats;
}

/** Returns the columns that are more than half full. Made dense, they can have an offset taken out. */
function sortByColumn(X: SparseRows, out: SparseColumns): number[] {
  const bits = Math.max(0, Math.ceil(Math.log2(X.columns)) - BUCKET_BITS);
  const [rows, values] = [out.indices.values, out.values.values];
  const bounds = bucketBounds(X.columnIndices.subarray(0, rows.length), bits);
  const staged = { rows, values, columns: new Int32Array(rows.length) };
  stage(X, bits, bounds.slice(), staged);
  const longest = bounds.reduce((most, end, at) => Math.max(most, end - (bounds[at - 1] ?? 0)), 0);
  const copy = { rows: new Int32Array(longest), values: values.slice(0, longest) };
  const next = new Int32Array(2 ** bits);
  const full: number[] = [];
  for (let bucket = 0, first = 0; first < X.columns; bucket++, first += next.length) {
    const [start, end] = [bounds[bucket], bounds[bucket + 1]];
    copy.rows.set(rows.subarray(start, end));
    copy.values.set(values.subarray(start, end));
    const own = { ...copy, columns: staged.columns.subarray(start, end) };
    const count = Math.min(next.length, X.columns - first);
    countColumns(own, next.fill(0), out.sizes.subarray(first));
    for (let j = 0, at = start; j < count; j++) {
      const length = next[j];
      if (2 * length > X.rows) full.push(first + j);
      next[j] = at;
      at += length;
      out.starts[first + j + 1] = at;
    }
    place(own, next, staged);
  }
  return full;
}

function bucketBounds(columns: Int32Array, bits: number): Int32Array {
  const bounds = new Int32Array(2 ** BUCKET_BITS + 1);
  for (let at = 0; at < columns.length; at++) bounds[(columns[at] >> bits) + 1]++;
  for (let bucket = 1; bucket < bounds.length; bucket++) bounds[bucket] += bounds[bucket - 1];
  return bounds;
}

/** Sorts by bucket. Columns are counted from the first of theirs. */
function stage(X: SparseRows, bits: number, next: Int32Array, out: Triplets): void {
  const { rowPointers, columnIndices, values } = X;
  const { rows, columns, values: staged } = out;
  const mask = 2 ** bits - 1;
  for (let row = 0, at = 0; row < X.rows; row++) {
    for (const end = rowPointers[row + 1]; at < end; at++) {
      const column = columnIndices[at];
      const to = next[column >> bits]++;
      rows[to] = row;
      columns[to] = column & mask;
      staged[to] = values[at];
    }
  }
}

function countColumns(
  { columns, values }: Triplets,
  counts: Int32Array,
  sizes: Float64Array,
): void {
  for (let at = 0; at < columns.length; at++) {
    counts[columns[at]]++;
    sizes[columns[at]] += Math.abs(values[at]);
  }
}

function place({ rows, columns, values }: Triplets, next: Int32Array, out: Triplets): void {
  const { rows: placedRows, values: placed } = out;
  for (let at = 0; at < columns.length; at++) {
    const to = next[columns[at]]++;
    placedRows[to] = rows[at];
    placed[to] = values[at];
  }
}

/** Adds up the entries of a sparse column that repeat a row, and leaves zeros in their place. */
export function mergeRepeats({ starts, values, indices }: Layout, column: number): void {
  const [entries, rows] = [values.values, indices.values];
  for (let at = starts[column] + 1; at < starts[column + 1]; at++) {
    if (rows[at] !== rows[at - 1]) continue;
    const sum = entries[at] + entries[at - 1];
    entries[at - 1] = 0;
    entries[at] = sum;
  }
}
