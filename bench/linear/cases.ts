import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { objective } from '../../test/fixtures/linear-objective.js';
import { CACHE, cached, digest } from '../harness/cache.js';
import { loadProblem, saveProblem, type Task } from './problem.js';
import { type Entry, PROBLEMS } from './problems.js';
import { optimum } from './protocol.js';

/** What the data is made by. */
export const SOURCES: readonly string[] = [
  'bench/linear/problems.ts',
  'bench/linear/tables.ts',
  'test/fixtures/synthetic.ts',
  'examples/spam-data.ts',
  'src/linear/folds.ts',
];

export interface Case {
  readonly entry: Entry;
  /** With a grid, its l1 is the one that cross-validation should choose. */
  readonly problem: Task;
  readonly folder: string;
  /** Of the data and the penalties. */
  readonly checksum: string;
  /** f* */
  readonly best: number;
}

/** Builds a problem unless the same code has done so, and finds f* unless the data is the same. */
export function prepare(entry: Entry): Case {
  const sources = digest(SOURCES.map((file) => readFileSync(file, 'utf8')));
  const folder = join(CACHE, 'problems', sources, entry.name);
  const checksum = cached(folder, 'checksum', () => saveProblem(folder, entry.build()));
  const { best, l1 } = cached(join(CACHE, 'optima', entry.name), checksum, () => optimum(folder));
  return { entry, folder, checksum, problem: { ...loadProblem(folder), l1 }, best };
}

export function caseNamed(name: string): Case {
  const entry = PROBLEMS.find((known) => known.name === name);
  if (entry) return prepare(entry);
  throw new Error(`No problem is named '${name}'.`);
}

/** (f − f*)/f*, in float64. */
export function errorOf({ problem, best }: Case, weights: ArrayLike<number>): number {
  return objective(problem, weights) / best - 1;
}
