import type { Csr } from './contract.js';

/** Shaders have no atomic float addition, so their Xᵀ·r gathers from a transposed copy. */
export function transpose(csr: Csr): Csr {
  const entries = csr.rowPointers[csr.rows];
  const rowPointers = new Int32Array(csr.columns + 1);
  for (let entry = 0; entry < entries; entry++) rowPointers[csr.columnIndices[entry] + 1]++;
  for (let column = 0; column < csr.columns; column++) {
    rowPointers[column + 1] += rowPointers[column];
  }
  const nextFree = rowPointers.slice();
  const columnIndices = new Int32Array(entries);
  const values = new Float32Array(entries);
  for (let row = 0; row < csr.rows; row++) {
    for (let entry = csr.rowPointers[row]; entry < csr.rowPointers[row + 1]; entry++) {
      const place = nextFree[csr.columnIndices[entry]]++;
      columnIndices[place] = row;
      values[place] = csr.values[entry];
    }
  }
  return { rows: csr.columns, columns: csr.rows, rowPointers, columnIndices, values };
}
