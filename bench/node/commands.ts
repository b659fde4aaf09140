import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';

export const FOLDER = '.cache/bench/files';
const MODEL = join(FOLDER, 'model');
const PEAK_MEMORY = join(FOLDER, 'peak-memory');

export interface Job {
  file: string;
  rows: number;
  l2: number;
}

/** A command that goes from a LIBSVM file to a saved model. */
export interface Command {
  name: string;
  settings: string;
  words(job: Job): string[];
  /** The weights for the label +1, up to the last column that the file uses. */
  weights(model: string): number[];
}

export interface Run {
  seconds: number;
  peakBytes: number;
  weights: number[];
}

export const OURS: Command = {
  name: 'tfjs-cg fit',
  settings: 'defaults',
  words: ({ file, l2 }) => [
    ...[process.execPath, 'dist/esm/cli/main.js', 'fit', file],
    ...['--loss', 'logistic', '--l2', String(l2), '--no-intercept', '--out', MODEL],
  ],
  weights: (model) => JSON.parse(model).weights,
};

export function liblinear(tolerance: number): Command {
  return {
    name: 'liblinear-train -s 0',
    settings: `-e ${tolerance}`,
    words: ({ file, rows, l2 }) => [
      ...['liblinear-train', '-q', '-s', '0', '-e', String(tolerance)],
      ...['-c', String(1 / (l2 * rows)), file, MODEL],
    ],
    weights(model) {
      const [head, lines] = model.split('\nw\n');
      const sign = head.includes('label 1 -1') ? 1 : -1;
      return lines
        .trimEnd()
        .split('\n')
        .map((line) => sign * Number(line));
    },
  };
}

export function checkInstalled(): void {
  if (['time', 'liblinear-train'].some((program) => spawnSync(program).error)) {
    throw new Error('This needs GNU time and LIBLINEAR: apt-get install time liblinear-tools');
  }
}

/** Runs the command in a fresh process, whose start and exit are timed too. */
export function run(command: Command, job: Job): Run {
  rmSync(MODEL, { force: true });
  const start = performance.now();
  execFileSync('time', ['-f', '%M', '-o', PEAK_MEMORY, ...command.words(job)], { stdio: 'pipe' });
  return {
    seconds: (performance.now() - start) / 1000,
    peakBytes: 1024 * Number(readFileSync(PEAK_MEMORY, 'utf8')),
    weights: command.weights(readFileSync(MODEL, 'utf8')),
  };
}
