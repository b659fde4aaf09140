// Times `tfjs-cg fit --mpi` on one rank and on two, and fits a file that one process refuses:
// npm run bench:cluster [-- --repeats N]
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { MAX_LIBSVM_ENTRIES } from '../../src/node/limits.js';
import { ACCURACY, objective, type Problem } from '../../test/fixtures/linear-objective.js';
import { syntheticText } from '../../test/fixtures/synthetic.js';
import { median, parseRepeats } from '../harness/measuring.js';
import { markdownTable } from '../harness/report.js';
import { writeLibsvm } from '../node/write-libsvm.js';
import { printReport, writeReport } from '../page.js';
import { FOLDER, launcherVersion, type Run, run } from './job.js';

const [ROWS, COLUMNS, PER_ROW] = [1_000_000, 100_000, 50];
const L2 = 1e-5;
const COPIES = [1, 4];
/** 0 is a process without MPI. */
const RANKS = [1, 2, 0];

const { values: flags } = parseArgs({ options: { repeats: { type: 'string', default: '3' } } });
const repeats = parseRepeats(flags.repeats);
const launcher = launcherVersion();

const data = syntheticText(ROWS, COLUMNS, PER_ROW);
// Present or absent, as clicks are.
data.csr.values.fill(1);
const problem: Problem = { ...data, l2: L2 };
const entries = data.csr.values.length;

const count = (n: number): string => n.toLocaleString('en');
const megabytes = (bytes: number): string => `${count(Math.round(bytes / 1e6))} MB`;
const seconds = (time: number): string => `${time.toPrecision(3)} s`;

/** By strong convexity, f* ≥ f − ‖g‖²/2l2 at any point. */
function lowerBound(weights: number[]): number {
  const { rowPointers, columnIndices } = data.csr;
  const gradient = weights.map((weight) => L2 * weight);
  for (const [row, label] of data.labels.entries()) {
    const used = columnIndices.subarray(rowPointers[row], rowPointers[row + 1]);
    const margin = used.reduce((sum, column) => sum + weights[column], 0);
    const slope = (1 / (1 + Math.exp(-margin)) - label) / ROWS;
    for (const column of used) gradient[column] += slope;
  }
  return objective(problem, weights) - gradient.reduce((sum, g) => sum + g * g, 0) / (2 * L2);
}

/** Copies of the rows leave the mean loss, and so f*, as it is. */
function withFile<T>(copies: number, work: (args: string[], size: string) => T): T {
  const file = join(FOLDER, 'rows.svm');
  mkdirSync(FOLDER, { recursive: true });
  try {
    writeLibsvm(file, data, copies);
    const shape = `${count(copies * entries)} entries`;
    const args = [file, '--loss', 'logistic', '--l2', String(L2), '--no-intercept'];
    return work(args, `${shape}, ${megabytes(statSync(file).size)}`);
  } finally {
    rmSync(file, { force: true });
  }
}

let best = NaN;

function errorOf(runs: Run[]): string {
  const error = Math.max(...runs.map(({ weights }) => objective(problem, weights) / best - 1));
  if (!(error <= ACCURACY)) throw new Error(`A model is ${error} above the minimum.`);
  return error.toExponential(0);
}

/** The formulas of docs/cluster.md, beside what was measured. */
function trafficRow(name: string, { iterations, evaluations, traffic }: Run): string[] {
  const vectors = iterations + 3;
  const calls = evaluations + vectors + 20;
  const bytes = 8 * COLUMNS * vectors + 64 * (calls - vectors);
  const measured = traffic ?? { calls: NaN, bytes: NaN };
  return [
    name,
    ...[iterations, evaluations, measured.calls, calls, measured.bytes, bytes].map(count),
  ];
}

const traffic: string[][] = [];

function compare(copies: number, args: string[]): string[][] {
  if (Number.isNaN(best)) best = lowerBound(run(2, [...args, '--backend', 'float64']).weights);
  // In turns, so that a slow spell of the machine falls on each.
  const rounds = Array.from({ length: repeats }, () => RANKS.map((ranks) => run(ranks, args)));
  const typical = (at: number, key: 'seconds' | 'fitSeconds' | 'peakBytes'): number =>
    median(rounds.map((round) => round[at][key]));
  traffic.push(trafficRow(count(copies * ROWS), rounds[0][1]));
  return RANKS.map((ranks, at) => [
    count(copies * ROWS),
    ['no MPI', '1 rank', '2 ranks'][ranks],
    ...(['seconds', 'fitSeconds'] as const).flatMap((key) => [
      seconds(typical(at, key)),
      (typical(0, key) / typical(at, key)).toFixed(2),
    ]),
    megabytes(typical(at, 'peakBytes')),
    errorOf(rounds.map((round) => round[at])),
  ]);
}

const times = COPIES.flatMap((copies) => withFile(copies, (args) => compare(copies, args)));

const copies = Math.floor(MAX_LIBSVM_ENTRIES / entries) + 1;
const large = withFile(copies, (args, size) => {
  let refusal = '';
  try {
    run(0, args);
  } catch (error) {
    refusal = (error as Error).message;
  }
  if (!refusal.includes('--mpi'))
    throw new Error(`One process did not refuse the file. ${refusal}`);
  const fit = run(2, args);
  traffic.push(trafficRow(count(copies * ROWS), fit));
  return (
    `One process refuses ${count(copies * ROWS)} rows (${size}) as too large. Two ranks take ` +
    `${seconds(fit.seconds)}, of which ${seconds(fit.fitSeconds)} is the fit, and ${megabytes(fit.peakBytes)} each. The error is ${errorOf([fit])}.`
  );
});

const heads = ['rows', 'iterations', 'evaluations', 'calls', 'predicted', 'bytes', 'predicted'];
const summary = [
  `Logistic regression with l2 = ${L2.toExponential()}, on copies of ${count(ROWS)} rows of ${count(COLUMNS)} columns and ${count(entries)} entries. A speed-up is over one rank.`,
  markdownTable(
    [
      'rows',
      'run',
      'file to model',
      'speed-up',
      'fit alone',
      'speed-up',
      'peak a process',
      'error',
    ],
    times,
  ),
  large,
  `Each of two ranks' traffic under ${launcher}, beside [the cost model](cluster.md#cost):`,
  markdownTable(heads, traffic),
];
printReport({ summary });
writeReport('cluster', ['--repeats', String(repeats)], { summary }, 'npm run bench:cluster --');
