import type { Csr } from '../contract.js';
import { keyStarts } from '../transpose.js';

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
  const nextInColumn =
    columns > rows ? keyStarts(columnIndices.subarray(0, entries), columns) : undefined;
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
