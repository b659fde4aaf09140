// Times tfjs-cg against its peers at equal accuracy: npm run bench [-- --repeats N]
import { rmSync } from 'node:fs';
import { arch, availableParallelism, cpus, type } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { loadSpam } from '../examples/spam-data.js';
import { objective, type Problem } from './objective.js';
import { readBytes, saveProblem } from './problem.js';
import { installPeers } from './python.js';
import { optimum, SOLVERS, time } from './solvers.js';
import { printHeads, printRow } from './table.js';

const ACCURACY = 1e-6;
const FOLDER = '.cache/bench/problem';

function spam(C: number): Problem {
  const data = loadSpam();
  return { ...data, l2: 1 / (C * data.csr.rows) };
}

const PROBLEMS: Record<string, () => Problem> = {
  'Spam, C = 1': () => spam(1),
  'Spam, C = 100': () => spam(100),
};

function median(values: number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function compare(title: string, problem: Problem, repeats: number): void {
  saveProblem(FOLDER, problem);
  const best = optimum(FOLDER);
  const request = { folder: FOLDER, fits: repeats + 1, target: best * (1 + ACCURACY) };
  const { rows, columns, values } = problem.csr;
  console.log(`\n${title}: ${rows} × ${columns}, ${values.length} entries, f* = ${best}\n`);
  printHeads('solver', 'median', 'ratio', 'first call', 'iterations', 'error', 'settings');

  let ours: number | undefined;
  for (const solver of SOLVERS) {
    rmSync(join(FOLDER, 'weights'), { force: true });
    const { seconds, iterations, settings } = time(solver, request);
    const error = objective(problem, new Float64Array(readBytes(FOLDER, 'weights'))) / best - 1;
    const accurate = Math.abs(error) <= ACCURACY;
    if (!accurate) process.exitCode = 1;
    const typical = median(seconds.slice(1));
    ours ??= accurate ? typical : Number.NaN;
    printRow(
      solver.name,
      `${typical.toFixed(3)} s`,
      accurate ? (typical / ours).toFixed(2) : 'missed the accuracy',
      `${seconds[0].toFixed(3)} s`,
      iterations,
      error.toExponential(1),
      settings,
    );
  }
}

const { values: flags } = parseArgs({ options: { repeats: { type: 'string', default: '5' } } });
const repeats = Number(flags.repeats);
if (!Number.isInteger(repeats) || repeats < 1) {
  throw new Error(`--repeats must be a positive integer, not '${flags.repeats}'.`);
}

installPeers();
const processor = `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores`;
console.log(`${processor}, ${type()} ${arch()}, Node ${process.versions.node}`);
console.log(
  `Median of ${repeats} fits after the first; ratio is a solver's median over tfjs-cg's.`,
);
console.log(`Error is (f − f*)/f* in float64, and must be at most ${ACCURACY.toExponential()}.`);
for (const [title, load] of Object.entries(PROBLEMS)) compare(title, load(), repeats);
