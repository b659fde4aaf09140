import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { matrixOf, type Problem, widthOf } from '../../test/fixtures/linear-objective.js';

/** With a grid, a solver must choose l1 from it by cross-validation on the rows' `folds`. */
export type Task = Problem & { grid?: number[]; folds?: Int32Array };

/** Writes a problem as raw arrays, for solvers in other processes and languages. Returns a checksum. */
export function saveProblem(folder: string, problem: Task): string {
  const { labels, folds, grid, l2, l1 = 0, intercept = false, loss = 'logistic' } = problem;
  const { rows, columns, ...arrays } = matrixOf(problem);
  mkdirSync(folder, { recursive: true });
  const checksum = createHash('sha256');
  const shape = { rows, columns, width: widthOf(problem), sparse: 'csr' in problem };
  const facts = JSON.stringify({ ...shape, loss, l2, l1, intercept, grid });
  const files = { ...arrays, labels, ...(folds && { folds }), 'problem.json': facts };
  for (const [name, contents] of Object.entries(files)) {
    writeFileSync(join(folder, name), contents);
    checksum.update(contents);
  }
  return checksum.digest('hex');
}

export function readBytes(folder: string, name: string): ArrayBuffer {
  const bytes = readFileSync(join(folder, name));
  // A copy would show in the peak of memory. Only a small file shares its buffer.
  return bytes.length === bytes.buffer.byteLength ? bytes.buffer : new Uint8Array(bytes).buffer;
}

export function loadProblem(folder: string): Task {
  const facts = JSON.parse(readFileSync(join(folder, 'problem.json'), 'utf8'));
  const { rows, columns, loss, l2, l1, intercept, grid } = facts;
  const labels = new Float32Array(readBytes(folder, 'labels'));
  const shared = { labels, loss, l2, l1, intercept, grid };
  const entries = { rows, columns, values: new Float32Array(readBytes(folder, 'values')) };
  if (!facts.sparse) return { ...shared, dense: entries };
  const rowPointers = new Int32Array(readBytes(folder, 'rowPointers'));
  const columnIndices = new Int32Array(readBytes(folder, 'columnIndices'));
  return { ...shared, csr: { ...entries, rowPointers, columnIndices } };
}
