import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { matrixOf, type Problem, widthOf } from '../../test/fixtures/linear-objective.js';

/** Writes a problem as raw arrays, for solvers in other processes and languages. */
export function saveProblem(folder: string, problem: Problem): void {
  const { labels, l2, loss = 'logistic' } = problem;
  const { rows, columns, ...arrays } = matrixOf(problem);
  mkdirSync(folder, { recursive: true });
  for (const [name, array] of Object.entries({ ...arrays, labels })) {
    writeFileSync(join(folder, name), array);
  }
  const facts = { rows, columns, l2, loss, width: widthOf(problem), sparse: 'csr' in problem };
  writeFileSync(join(folder, 'problem.json'), JSON.stringify(facts));
}

export function readBytes(folder: string, name: string): ArrayBuffer {
  return new Uint8Array(readFileSync(join(folder, name))).buffer;
}

export function loadProblem(folder: string): Problem {
  const facts = JSON.parse(readFileSync(join(folder, 'problem.json'), 'utf8'));
  const { rows, columns, l2, loss } = facts;
  const shared = { labels: new Float32Array(readBytes(folder, 'labels')), l2, loss };
  const entries = { rows, columns, values: new Float32Array(readBytes(folder, 'values')) };
  if (!facts.sparse) return { ...shared, dense: entries };
  const rowPointers = new Int32Array(readBytes(folder, 'rowPointers'));
  const columnIndices = new Int32Array(readBytes(folder, 'columnIndices'));
  return { ...shared, csr: { ...entries, rowPointers, columnIndices } };
}
