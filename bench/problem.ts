import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Problem } from './objective.js';

/** Writes a problem as raw arrays, for solvers in other processes and languages. */
export function saveProblem(folder: string, { csr, labels, l2 }: Problem): void {
  const { rows, columns, ...arrays } = csr;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'problem.json'), JSON.stringify({ rows, columns, l2 }));
  for (const [name, array] of Object.entries({ ...arrays, labels })) {
    writeFileSync(join(folder, name), array);
  }
}

export function readBytes(folder: string, name: string): ArrayBuffer {
  return new Uint8Array(readFileSync(join(folder, name))).buffer;
}

export function loadProblem(folder: string): Problem {
  const { rows, columns, l2 } = JSON.parse(readFileSync(join(folder, 'problem.json'), 'utf8'));
  const csr = {
    rows,
    columns,
    rowPointers: new Int32Array(readBytes(folder, 'rowPointers')),
    columnIndices: new Int32Array(readBytes(folder, 'columnIndices')),
    values: new Float32Array(readBytes(folder, 'values')),
  };
  return { csr, labels: new Float32Array(readBytes(folder, 'labels')), l2 };
}
