import type { Csr } from './contract.js';

/** Where each key starts once the keys are sorted, and then their number: a counting sort's table. */
export function keyStarts(keys: Int32Array, distinct: number): Int32Array {
  const starts = new Int32Array(distinct + 1);
  for (let entry = 0; entry < keys.length; entry++) starts[keys[entry] + 1]++;
  for (let key = 0; key < distinct; key++) starts[key + 1] += starts[key];
  return starts;
}

/** Shaders have no atomic float addition, so their Xᵀ·r gathers from a transposed copy. */
export function transpose(csr: Csr): Csr {
  const entries = csr.rowPointers[csr.rows];
  const rowPointers = keyStarts(csr.columnIndices.subarray(0, entries), csr.columns);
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
