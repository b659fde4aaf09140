import { markdownTable } from '../harness/report.js';
import { BATCH_SIZES, type Contest, meanOf, RATES } from './contest.js';
import type { Run } from './runs.js';

function digits(value: number, count = 3): string {
  return value.toPrecision(count).replace(/^(.*)e\+.*$/, () => value.toFixed(0));
}

/** The mean, and the sample standard deviation. */
export function spread(values: number[]): { mean: number; deviation: number } {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const deviations = values.map((value) => value - mean);
  return { mean, deviation: Math.hypot(...deviations) / Math.sqrt(values.length - 1) };
}

function meanAndDeviation(runs: Run[], field: keyof Run): string {
  const { mean, deviation } = spread(runs.map((run) => run[field]));
  return `${digits(mean)} ± ${digits(deviation, 2)}`;
}

/** Compares errors split by split. A mean difference within two standard errors is unclear. */
export function lowerError(cg: number[], adam: number[]): 'fitModel' | 'Adam' | 'unclear' {
  const { mean, deviation } = spread(cg.map((error, split) => error - adam[split]));
  if (Math.abs(mean) <= (2 * deviation) / Math.sqrt(cg.length)) return 'unclear';
  return mean < 0 ? 'fitModel' : 'Adam';
}

export function summaryTable(contests: Contest[]): string {
  const errors = (runs: Run[]): number[] => runs.map(({ heldOutError }) => heldOutError);
  const rows = contests.map(({ task, cg, adam: { runs: adam } }) => {
    const [ours, theirs] = [cg, adam].map((runs) => meanOf(runs, 'seconds'));
    return [
      `${task.name}: ${task.errorName}`,
      meanAndDeviation(cg, 'heldOutError'),
      meanAndDeviation(adam, 'heldOutError'),
      lowerError(errors(cg), errors(adam)),
      `${digits(ours, 2)} s`,
      `${digits(theirs, 2)} s`,
      digits(ours / theirs, 2),
    ];
  });
  const heads = ['fitModel', 'Adam', 'lower error', "fitModel's time", "Adam's time", 'time ratio'];
  return markdownTable(['held-out error', ...heads], rows);
}

function runsTable({ cg, adam }: Contest): string {
  const sides: [string, Run[]][] = [
    ['fitModel', cg],
    [`Adam, rate ${adam.rate}, batch ${adam.batchSize}`, adam.runs],
  ];
  const rows = sides.map(([name, runs]) => [
    name,
    runs.map(({ heldOutError }) => digits(heldOutError)).join(', '),
    digits(meanOf(runs, 'trainingError')),
    meanOf(runs, 'passes').toFixed(0),
    meanAndDeviation(runs, 'seconds'),
    digits(meanOf(runs, 'cpuSeconds')),
  ]);
  const heads = ['held-out error by split', 'training error', 'passes', 'seconds', 'CPU seconds'];
  return markdownTable(['', ...heads], rows);
}

function gridTable({ grid }: Contest): string {
  const rows = BATCH_SIZES.map((size) => [
    size,
    ...grid
      .filter(({ batchSize }) => batchSize === size)
      .map(
        ({ runs }) =>
          `${digits(meanOf(runs, 'heldOutError'))} (${meanOf(runs, 'passes').toFixed(0)})`,
      ),
  ]);
  return markdownTable(['batch', ...RATES.map((rate) => `rate ${rate}`)], rows);
}

export function contestSection(contest: Contest): string[] {
  const { task, rows } = contest;
  return [
    `## ${task.name}`,
    `${task.title}. Each of ${task.splits} splits gives both sides ${rows.train} rows, and holds out ${rows.heldOut}. The error is the ${task.errorName}.`,
    runsTable(contest),
    "Adam's mean held-out error over the grid, with its epochs in brackets:",
    gridTable(contest),
  ];
}
