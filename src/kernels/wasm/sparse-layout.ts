// A sparse matrix is cut into panels of rows, so that a row index takes 16 bits. A panel is stored
// by columns, without the empty ones. Columns of one length form a group, whose inner loops all end
// alike, so that the processor predicts them. A panel's bytes, which assembly/sparse.ts reads:
//
//   header    u32 groups, u32 columns
//   groups    u32 length, u32 columns of that length     by rising length
//   columns   u32 index                                  group by group
//   entries   f32 value, u16 row within the panel        column by column
import type { Csr } from '../contract.js';

export const PANEL_ROWS = 2 ** 16;

const HEADER_BYTES = 8;
const GROUP_BYTES = 8;
const COLUMN_BYTES = 4;
const ENTRY_BYTES = 6;

/** Sorting a panel's entries beats scanning every column when columns outnumber them this much. */
const SORTING_COST = 32;

export interface PanelLayout {
  readonly firstRow: number;
  readonly rows: number;
  readonly bytes: number;
  /** Must be called once, before the next panel is asked for. */
  write(target: DataView): void;
}

export function* layOutPanels(csr: Csr): Generator<PanelLayout> {
  // A number for each column: first its length, then the place of its next entry, then 0 again.
  const tally = new Int32Array(csr.columns);
  for (let firstRow = 0; firstRow < csr.rows; firstRow += PANEL_ROWS) {
    const rows = Math.min(PANEL_ROWS, csr.rows - firstRow);
    const rowPointers = csr.rowPointers.subarray(firstRow, firstRow + rows + 1);
    const indices = csr.columnIndices.subarray(rowPointers[0], rowPointers[rows]);
    const columns = tallyColumns(indices, tally);
    const columnsOfLength = countLengths(columns, tally);
    const groups = columnsOfLength.reduce((sum, count) => sum + Math.sign(count), 0);
    const entriesAt = HEADER_BYTES + groups * GROUP_BYTES + columns.length * COLUMN_BYTES;
    yield {
      firstRow,
      rows,
      bytes: entriesAt + indices.length * ENTRY_BYTES,
      write(target: DataView): void {
        target.setUint32(0, groups, true);
        target.setUint32(4, columns.length, true);
        writeColumns(target, columns, columnsOfLength, tally);
        writeEntries(target, entriesAt, csr, rowPointers, tally);
        for (let i = 0; i < columns.length; i++) tally[columns[i]] = 0;
      },
    };
  }
}

/** Counts each column's entries into `lengths`, and returns the columns that have any, in order. */
function tallyColumns(indices: Int32Array, lengths: Int32Array): Int32Array {
  countIndices(indices, lengths);
  if (indices.length * SORTING_COST < lengths.length) {
    const sorted = indices.slice().sort();
    return sorted.filter((column, i) => i === 0 || column !== sorted[i - 1]);
  }
  const columns = new Int32Array(Math.min(indices.length, lengths.length) + 1);
  let found = 0;
  for (let column = 0; column < lengths.length; column++) {
    // Without a branch, which hashed columns would make unpredictable.
    columns[found] = column;
    found += -lengths[column] >>> 31;
  }
  return columns.subarray(0, found);
}

function countIndices(indices: Int32Array, counts: Int32Array): void {
  for (let i = 0; i < indices.length; i++) counts[indices[i]]++;
}

function countLengths(columns: Int32Array, lengths: Int32Array): Int32Array {
  let longest = 0;
  for (let i = 0; i < columns.length; i++) longest = Math.max(longest, lengths[columns[i]]);
  const columnsOfLength = new Int32Array(longest + 1);
  for (let i = 0; i < columns.length; i++) columnsOfLength[lengths[columns[i]]]++;
  return columnsOfLength;
}

/** Writes groups and columns, and turns each length in `tally` into the column's first entry. */
function writeColumns(
  target: DataView,
  columns: Int32Array,
  columnsOfLength: Int32Array,
  tally: Int32Array,
): void {
  const nextColumn = new Int32Array(columnsOfLength.length);
  const nextEntry = new Int32Array(columnsOfLength.length);
  let at = HEADER_BYTES;
  for (let length = 1, column = 0, entry = 0; length < columnsOfLength.length; length++) {
    const count = columnsOfLength[length];
    if (count === 0) continue;
    target.setUint32(at, length, true);
    target.setUint32(at + 4, count, true);
    at += GROUP_BYTES;
    nextColumn[length] = column;
    nextEntry[length] = entry;
    column += count;
    entry += count * length;
  }
  for (let i = 0; i < columns.length; i++) {
    const column = columns[i];
    const length = tally[column];
    target.setUint32(at + nextColumn[length]++ * COLUMN_BYTES, column, true);
    tally[column] = nextEntry[length];
    nextEntry[length] += length;
  }
}

function writeEntries(
  target: DataView,
  entriesAt: number,
  { columnIndices, values }: Csr,
  rowPointers: Int32Array,
  nextEntry: Int32Array,
): void {
  for (let row = 0; row + 1 < rowPointers.length; row++) {
    for (let k = rowPointers[row], end = rowPointers[row + 1]; k < end; k++) {
      const at = entriesAt + nextEntry[columnIndices[k]]++ * ENTRY_BYTES;
      target.setFloat32(at, values[k], true);
      target.setUint16(at + 4, row, true);
    }
  }
}
