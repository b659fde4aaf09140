// The headline problem, compile time and memory. Each section is a list of Markdown blocks.
import { ACCURACY } from '../../test/fixtures/linear-objective.js';
import { median } from '../harness/measuring.js';
import { markdownTable } from '../harness/report.js';
import { prepare } from '../linear/cases.js';
import { PROBLEMS as LINEAR_PROBLEMS } from '../linear/problems.js';
import { saveInputs } from './files.js';
import { type Name, PROBLEMS } from './problems.js';
import { milliseconds, trial, trials } from './running.js';

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

export function headlineSection(runs: number): string[] {
  const { folder, best, entry } = prepare(LINEAR_PROBLEMS[0]);
  const target = best * (1 + ACCURACY);
  const ways = [
    { title: '`fitLinear`', entry: 'fitLinear' },
    { title: '`minimize`', entry: 'minimize' },
    { title: '`minimize`, `memory: 0`', entry: 'minimize', memory: 0 },
  ] as const;
  const outcomes = ways.map(({ title, ...way }) => {
    const all = trials(runs, 'headline', { folder, target, ...way });
    const near = median(all.map((run) => run.secondsToTarget ?? Infinity));
    return { ...all[0], title, near, stop: median(all.map((run) => run.secondsToStop)) };
  });
  const cell = (seconds: number): string =>
    `${milliseconds(seconds)} (${(seconds / outcomes[0].stop).toFixed(2)})`;
  const rows = outcomes.map(({ title, near, stop, evaluations, status, value }) => [
    title,
    near < Infinity && value <= target ? cell(near) : 'not reached',
    cell(stop),
    evaluations,
    status,
    (value / best - 1).toExponential(1),
  ]);
  return [
    '## The spam filter as a tfjs objective',
    `${entry.title}, from the caller's arrays, with default options. In brackets, the time over that of a whole \`fitLinear\`.`,
    markdownTable(['', 'to 1e-6', 'to stop', 'evaluations', 'status', 'error'], rows),
  ];
}

export function compileSection(runs: number): string[] {
  const row = (title: string, isWarm: boolean): string[] => {
    const all = trials(runs, 'compile', isWarm);
    const times = [all.map(({ first }) => first), all.map(({ later }) => later)];
    return [title, ...times.map(median).map(milliseconds)];
  };
  return [
    '## Compile time',
    'The value and gradient of 100 ops on 10,000 variables. The first evaluation records, compiles and runs them.',
    markdownTable(
      ['', 'first evaluation', 'a later one'],
      [row('after another objective', true), row('first in its process', false)],
    ),
  ];
}

const WEIGHED: Name[] = ['image', 'pow', 'mixture', 'logistic', 'network'];

export function memorySection(): string[] {
  const rows = WEIGHED.map((name) => {
    saveInputs(name);
    const peaks = [trial('peakBytes', { name }), trial('peakBytes', { name, compile: false })];
    return [PROBLEMS[name].title, ...peaks.map(megabytes)];
  });
  const matrices = (['spam', 'tall'] as const)
    .map((name) => trial('sparseBytes', name))
    .map(({ shape, ratio }) => `${ratio.toFixed(2)} times its CSR size at ${shape}`);
  return [
    '## Memory',
    'The peak of the wasm heap in the first iterations of `minimize`, beside the data and the start.',
    markdownTable(['objective', 'compiled', '`compile: false`'], rows),
    `A \`SparseMatrix\`, with its host copy and its layout, takes ${matrices.join(', and ')}.`,
  ];
}
