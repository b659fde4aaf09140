import type { Csr } from '../../src/device/contract.js';
import type { Problem } from '../../test/fixtures/linear-objective.js';

/** The columns that have entries, in order. */
function usedColumns({ columns, columnIndices }: Csr): number[] {
  const used = new Uint8Array(columns);
  for (let k = 0; k < columnIndices.length; k++) used[columnIndices[k]] = 1;
  const kept: number[] = [];
  for (let column = 0; column < columns; column++) if (used[column]) kept.push(column);
  return kept;
}

/** Whether a tenth or more are empty, so that dropping them may pay. */
export function hasEmptyColumns(problem: Problem): boolean {
  return 'csr' in problem && usedColumns(problem.csr).length < 0.9 * problem.csr.columns;
}

export function dropEmptyColumns(csr: Csr): { csr: Csr; kept: number[] } {
  const kept = usedColumns(csr);
  const renumbered = new Int32Array(csr.columns);
  for (const [index, column] of kept.entries()) renumbered[column] = index;
  const columnIndices = new Int32Array(csr.columnIndices.length);
  for (let k = 0; k < columnIndices.length; k++)
    columnIndices[k] = renumbered[csr.columnIndices[k]];
  return { csr: { ...csr, columns: kept.length, columnIndices }, kept };
}
