import { mkdirSync } from 'node:fs';
import { median } from '../harness/measuring.js';
import { installPeers, PYTHON } from '../harness/python.js';
import { markdownTable } from '../harness/report.js';
import { ask } from '../linear/protocol.js';
import { NODE } from '../linear/solvers.js';
import { OBJECTIVES, type ObjectiveName } from './objectives.js';
import type { Growth, Run, TRIALS } from './trials.js';

const FOLDER = '.cache/bench/general';
const SIZE = 1e6;
const RUNS = 3;

function trial<Name extends keyof typeof TRIALS>(
  name: Name,
  argument: Parameters<(typeof TRIALS)[Name]>[0],
): Awaited<ReturnType<(typeof TRIALS)[Name]>> {
  return ask([...NODE, '--expose-gc', 'bench/minimize/trial.ts', name], JSON.stringify(argument));
}

const seconds = (time: number): string => `${time.toFixed(2)} s`;
const milliseconds = (time: number): string => `${(time * 1000).toFixed(1)} ms`;

/** Medians. `near` is the time to come within 1e-6 of `best`, relative to it or to 1. */
function summary(runs: Run[], best: number): Record<'whole' | 'own' | 'near', number> {
  const isNear = ([, value]: number[]): boolean => value - best <= 1e-6 * Math.max(best, 1);
  return {
    whole: median(runs.map((run) => run.seconds)),
    own: median(runs.map((run) => (run.seconds - run.objectiveSeconds) / run.iterations)),
    near: median(runs.map((run) => run.trace.find(isNear)?.[0] ?? NaN)),
  };
}

function speedRows(objective: ObjectiveName): string[][] {
  const request = { objective, size: SIZE, folder: FOLDER, runs: RUNS };
  const [first, ...runs] = trial('speed', { ...request, runs: RUNS + 1 });
  const scipy = ask<{ runs: Run[]; ourValue: number }>(
    [PYTHON, 'bench/minimize/scipy_cg.py'],
    JSON.stringify(request),
  );
  const [ours, theirs] = [runs, scipy.runs].map((all) => summary(all, scipy.ourValue));
  const compared = (key: keyof typeof ours, format: typeof seconds): string[] => [
    format(ours[key]),
    format(theirs[key]),
    (theirs[key] / ours[key]).toFixed(1),
  ];
  const counts = ({ iterations, evaluations }: Run): string => `${iterations}, ${evaluations}`;
  return [
    [`**${OBJECTIVES[objective].title}**`, '', '', ''],
    ["solver's own time an iteration", ...compared('own', milliseconds)],
    ['whole run', ...compared('whole', seconds)],
    ['until f is within 1e-6', ...compared('near', seconds)],
    ['first run of a process', seconds(first.seconds), '', ''],
    ['iterations, evaluations', counts(first), counts(scipy.runs[0]), ''],
  ];
}

function speedSection(): string[] {
  const rows = (Object.keys(OBJECTIVES) as ObjectiveName[]).flatMap(speedRows);
  return [
    '## A general objective of a million variables',
    '`minimize` has its default options and differentiates ordinary tfjs ops. SciPy CG is given a ' +
      "NumPy gradient, and is stopped once its f is as low as that of tfjs-cg's answer, in float64. " +
      "A solver's own time is all that is spent outside the objective and its gradient; ours " +
      `includes the end-of-run check. Medians of ${RUNS} runs.`,
    markdownTable(['', 'tfjs-cg', 'SciPy CG', 'ratio'], rows),
  ];
}

function memorySection(): string[] {
  const { iterating, checking } = trial('vectors', SIZE / 10);
  const row = (what: string, figure: number): string[] => [what, figure.toFixed(2)];
  const matrices = (['spam', 'tall'] as const).map((name) => trial('sparseBytes', name));
  return [
    '## Memory',
    'Vectors are the peak of the wasm heap outside the objective, in units of x. A `SparseMatrix` ' +
      'counts its host copy and its layout.',
    markdownTable(
      ['', 'measured'],
      [
        row('vectors while MPRP iterates', iterating),
        row('vectors during the end-of-run check', checking),
        ...matrices.map(({ shape, ratio }) => row(`${shape} matrix, over its CSR size`, ratio)),
      ],
    ),
  ];
}

function growthRows(title: string, measure: (size: number) => Growth): string[][] {
  const [small, large] = [SIZE, 10 * SIZE].map(measure);
  const row = (what: string, key: keyof typeof small, format: typeof seconds): string[] => {
    const ratio = large[key] / small[key];
    const figures = [format(small[key]), format(large[key]), ratio.toFixed(1)];
    return [`${title}, ${what}`, ...figures];
  };
  return [
    row('time an iteration', 'secondsPerIteration', milliseconds),
    row('peak memory', 'peakBytes', (bytes) => `${(bytes / 1e6).toFixed(0)} MB`),
  ];
}

function growthSection(): string[] {
  return [
    '## Growth',
    '`minimize` denoises, autodiff included. `fitLinear` is logistic, on synthetic text with about as ' +
      'many entries as columns. The smaller problem fits in the cache in part. With 10 entries a row, both sizes ' +
      'are fitted alike. With 50, only the smaller has few enough rows to be fitted in their span.',
    markdownTable(
      ['dimensions', '1e6', '1e7', 'ratio'],
      [
        ...growthRows('`minimize`', (size) => trial('minimizeGrowth', size)),
        ...[10, 50].flatMap((rowLength) =>
          growthRows(`\`fitLinear\`, ${rowLength} a row`, (columns) =>
            trial('fitGrowth', { columns, rowLength }),
          ),
        ),
      ],
    ),
  ];
}

/** Measures a general objective, memory and growth, and gives a Markdown section for each. */
export async function generalSections(): Promise<string[]> {
  installPeers();
  mkdirSync(FOLDER, { recursive: true });
  return [speedSection(), memorySection(), growthSection()].map((parts) => parts.join('\n\n'));
}
