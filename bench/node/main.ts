// Times a LIBSVM file to a saved model, against LIBLINEAR at equal accuracy:
// npm run bench:files [-- --repeats N --growth]
import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { loadSpam } from '../../examples/spam-data.js';
import { ACCURACY, objective, type Problem } from '../../test/fixtures/linear-objective.js';
import { machine, median, parseRepeats } from '../harness/measuring.js';
import { installPeers } from '../harness/python.js';
import { printHeads, printRow } from '../harness/report.js';
import { saveProblem } from '../linear/problem.js';
import { optimum } from '../linear/protocol.js';
import {
  type Command,
  checkInstalled,
  FOLDER,
  type Job,
  liblinear,
  OURS,
  run,
} from './commands.js';
import { asWritten, writeLibsvm } from './write-libsvm.js';

const GROWTH = 10;
/** From LIBLINEAR's default down. */
const TOLERANCES = [1e-2, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4, 1e-5, 1e-6];

interface Figures {
  seconds: number;
  peakBytes: number;
  error: number;
}

const { values: flags } = parseArgs({
  options: { repeats: { type: 'string', default: '5' }, growth: { type: 'boolean' } },
});
const repeats = parseRepeats(flags.repeats);

checkInstalled();
installPeers();
const data = asWritten(loadSpam());
const problem: Problem = { ...data, l2: 1 / data.csr.rows };
saveProblem(FOLDER, problem);
const { best } = optimum(FOLDER);

function errorOf(weights: number[]): number {
  const padded = new Float64Array(data.csr.columns);
  padded.set(weights);
  return Math.abs(objective(problem, padded) / best - 1);
}

function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(0)} MB`;
}

/** Copies of the rows leave the mean loss, and so f*, as it is. */
function prepare(copies: number): Job {
  const job = {
    file: join(FOLDER, `spam-${copies}.svm`),
    rows: copies * data.csr.rows,
    l2: problem.l2,
  };
  writeLibsvm(job.file, data, copies);
  return job;
}

function loosestLiblinear(job: Job): Command {
  const accurate = (command: Command): boolean => errorOf(run(command, job).weights) <= ACCURACY;
  const command = TOLERANCES.map(liblinear).find(accurate);
  if (!command) throw new Error(`LIBLINEAR missed the accuracy even at -e ${TOLERANCES.at(-1)}.`);
  return command;
}

/** The commands take turns, so that a slow spell of the machine falls on each. */
function measure(commands: Command[], job: Job): Figures[] {
  const rounds = Array.from({ length: repeats }, () =>
    commands.map((command) => {
      const { weights, ...cost } = run(command, job);
      return { ...cost, error: errorOf(weights) };
    }),
  );
  return commands.map((_, k) => ({
    seconds: median(rounds.map((round) => round[k].seconds)),
    peakBytes: median(rounds.map((round) => round[k].peakBytes)),
    error: Math.max(...rounds.map((round) => round[k].error)),
  }));
}

function compare(commands: Command[], job: Job): Figures[] {
  console.log(`\n${job.rows} rows, ${megabytes(statSync(job.file).size)}\n`);
  printHeads('command', 'median', 'ratio', 'peak memory', 'error', 'settings');
  const figures = measure(commands, job);
  figures.forEach(({ seconds, peakBytes, error }, k) => {
    const accurate = error <= ACCURACY;
    if (!accurate) process.exitCode = 1;
    printRow(
      commands[k].name,
      `${seconds.toFixed(2)} s`,
      accurate ? (seconds / figures[0].seconds).toFixed(2) : 'missed the accuracy',
      megabytes(peakBytes),
      error.toExponential(1),
      commands[k].settings,
    );
  });
  return figures;
}

function compareGrown(commands: Command[], before: Figures[]): void {
  const job = prepare(GROWTH);
  try {
    const after = compare(commands, job);
    console.log(`\nGrowth at ${GROWTH} times the rows, with the same l2\n`);
    printHeads('command', 'time', 'peak memory');
    commands.forEach(({ name }, k) => {
      const growth = (key: keyof Figures): string =>
        `${(after[k][key] / before[k][key]).toFixed(1)}×`;
      printRow(name, growth('seconds'), growth('peakBytes'));
    });
  } finally {
    rmSync(job.file);
  }
}

console.log(machine());
console.log(`Spam, C = 1, f* = ${best}. Median of ${repeats} fresh processes, file to model.`);
console.log(`Error is (f − f*)/f* in float64, and must be at most ${ACCURACY.toExponential()}.`);
const headline = prepare(1);
const commands = [OURS, loosestLiblinear(headline)];
const figures = compare(commands, headline);
if (flags.growth) compareGrown(commands, figures);
