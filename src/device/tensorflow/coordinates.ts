import type { Csr } from '../contract.js';

export interface Coordinates {
  /** The row and column of each entry, as int64s. */
  readonly positions: Int32Array;
  readonly values: Float32Array;
}

/**
 * A copy of the entries, ordered along the longer side of the matrix. Both products then jump
 * about only in the shorter of their two vectors, which is the likelier to stay in cache.
 */
export function coordinates(csr: Csr): Coordinates {
  const { rows, columns, rowPointers, columnIndices } = csr;
  const entries = rowPointers[rows];
  const nextInColumn = columns > rows ? columnStarts(csr) : undefined;
  const positions = new Int32Array(4 * entries);
  const values = new Float32Array(entries);
  for (let row = 0; row < rows; row++) {
    for (let entry = rowPointers[row]; entry < rowPointers[row + 1]; entry++) {
      const column = columnIndices[entry];
      const at = nextInColumn ? nextInColumn[column]++ : entry;
      positions[4 * at] = row;
      positions[4 * at + 2] = column;
      values[at] = csr.values[entry];
    }
  }
  return { positions, values };
}

function columnStarts({ rows, columns, rowPointers, columnIndices }: Csr): Int32Array {
  const starts = new Int32Array(columns + 1);
  for (let entry = 0; entry < rowPointers[rows]; entry++) starts[columnIndices[entry] + 1]++;
  for (let column = 0; column < columns; column++) starts[column + 1] += starts[column];
  return starts;
}
