// Turns a matrix stored by row into one stored by column.
import { type Floats, isSparse, type Rows, type SparseRows } from '../../device/rows.js';
import type { Arena, Block } from './memory.js';

/** Column j is the entries from starts[j] to starts[j + 1]. If it has one for every row, it is dense. */
export interface Layout {
  readonly starts: Uint32Array;
  readonly values: Block<Floats>;
  /** The row of each entry of a sparse column. */
  readonly indices: Block<Int32Array>;
  /** ‖x‖₁ for each sparse column, and Infinity for a dense one. */
  readonly sizes: Float64Array;
}

/** A tile of this many rows reads and writes whole cache lines, and stays in the cache. */
const TILE_ROWS = 64;
/** In place of the next free entry of a column, where the row gives the place. */
const DENSE = 2 ** 30 - 1;

export function layOut(X: Rows, arena: Arena): Layout {
  const { rows, columns } = X;
  const starts = isSparse(X)
    ? sparseStarts(X)
    : new Uint32Array(columns + 1).map((_, column) => column * rows);
  const type = X.values instanceof Float64Array ? Float64Array : Float32Array;
  const layout = {
    starts,
    values: arena.allocate<Floats>(type, starts[columns]),
    indices: arena.allocate<Int32Array>(Int32Array, isSparse(X) ? starts[columns] : 0),
    sizes: new Float64Array(columns),
  };
  if (isSparse(X)) {
    scatter(X, layout);
    measure(layout, rows);
  } else {
    for (let first = 0; first < rows; first += TILE_ROWS) {
      transpose(X, first, Math.min(first + TILE_ROWS, rows), layout.values.values);
    }
    layout.sizes.fill(Infinity);
  }
  return layout;
}

function transpose({ rows, columns, values }: Rows, first: number, end: number, out: Floats): void {
  for (let column = 0; column < columns; column++) {
    const last = column * rows + end;
    for (let to = last - end + first, from = first * columns + column; to < last; from += columns) {
      out[to++] = values[from];
    }
  }
}

/** A column that is more than half full is made dense, so that its offset can be taken out. */
function sparseStarts({ rows, columns, rowPointers, columnIndices }: SparseRows): Uint32Array {
  const starts = new Uint32Array(columns + 1);
  for (let at = 0, end = rowPointers[rows]; at < end; at++) starts[columnIndices[at] + 1]++;
  for (let column = 0; column < columns; column++) {
    const count = starts[column + 1];
    starts[column + 1] = starts[column] + (2 * count > rows ? rows : count);
  }
  return starts;
}

function scatter(X: SparseRows, layout: Layout): void {
  const { rows, rowPointers, columnIndices, values } = X;
  const [out, indices] = [layout.values.values, layout.indices.values];
  const next = layout.starts.slice();
  for (let column = 0; column < X.columns; column++) {
    if (next[column + 1] - next[column] !== rows) continue;
    out.fill(0, next[column], next[column + 1]);
    next[column] = DENSE;
  }
  for (let row = 0, at = 0; row < rows; row++) {
    for (const end = rowPointers[row + 1]; at < end; at++) {
      const column = columnIndices[at];
      const to = next[column];
      if (to === DENSE) {
        out[layout.starts[column] + row] += values[at];
      } else {
        next[column] = to + 1;
        indices[to] = row;
        out[to] = values[at];
      }
    }
  }
}

/** Also adds up the entries that repeat a row, which leaves zeros in their place. */
function measure({ starts, sizes, ...blocks }: Layout, rows: number): void {
  const [values, indices] = [blocks.values.values, blocks.indices.values];
  for (let column = 0; column < sizes.length; column++) {
    const [start, end] = [starts[column], starts[column + 1]];
    let size = end - start === rows ? Infinity : 0;
    for (let at = size ? end : start; at < end; at++) {
      size += Math.abs(values[at]);
      if (at === start || indices[at] !== indices[at - 1]) continue;
      values[at] += values[at - 1];
      values[at - 1] = 0;
    }
    sizes[column] = size;
  }
}
