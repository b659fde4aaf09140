import { writeLineChart } from '../harness/charts.js';
import { FIGURES, geometricMean, markdownTable } from '../harness/report.js';
import type { Contest, Round } from './contest.js';
import type { AdamRun, Run } from './runs.js';

const CHART_POINTS = 200;

function ratioOf({ cg, adam }: Round): number {
  return adam[0].loss / cg.loss;
}

function threeDigits(value: number): string {
  return String(Number(value.toPrecision(3)));
}

function chartFile({ task }: Contest): string {
  return `training-${task.name}.svg`;
}

function thinned({ curve }: Run): Run['curve'] {
  const stride = Math.ceil(curve.length / CHART_POINTS);
  const kept = curve.filter((_, index) => index % stride === 0 || index === curve.length - 1);
  // A log axis has no place for 0.
  return kept.filter(([, loss]) => loss > 0);
}

/** Draws the first seed: `fitModel`, and the best rate of Adam at each batch size. */
export function writeChart(contest: Contest): Promise<void> {
  const [{ cg, adam }] = contest.rounds;
  const bestOfSize = (run: AdamRun) => adam.find((a) => a.batchSize === run.batchSize) === run;
  const rivals = adam
    .filter(bestOfSize)
    .map((run) => [`Adam, rate ${run.rate}, batch ${run.batchSize}`, thinned(run)]);
  return writeLineChart(`${FIGURES}/${chartFile(contest)}`, {
    title: contest.task.title,
    x: { title: 'Seconds' },
    y: { title: 'Training loss', log: true, format: '.0e' },
    series: { fitModel: thinned(cg), ...Object.fromEntries(rivals) },
    steps: true,
  });
}

export function summaryTable(contests: Contest[]): string {
  const rows = contests.map(({ task, rounds }) => {
    const ratios = rounds.map(ratioOf);
    return [task.name, ratios.map(threeDigits).join(', '), threeDigits(geometricMean(ratios))];
  });
  return markdownTable(['task', 'ratio for each seed', 'geometric mean'], rows);
}

function roundsTable({ rounds }: Contest): string {
  const rows = rounds.map((round) => {
    const { seed, cg, adam } = round;
    return [
      seed,
      cg.loss.toExponential(2),
      adam[0].loss.toExponential(2),
      threeDigits(ratioOf(round)),
      threeDigits(cg.heldOutError),
      threeDigits(adam[0].heldOutError),
      `${cg.status}, ${cg.seconds.toFixed(2)} s`,
      `${adam[0].rate}, ${adam[0].batchSize}`,
    ];
  });
  const scores = ['fitModel loss', 'Adam loss', 'ratio', 'fitModel held out', 'Adam held out'];
  return markdownTable(['seed', ...scores, 'fitModel ended', 'Adam rate, batch'], rows);
}

function gridTable({ rates, batchSizes, rounds }: Contest): string {
  const rows = batchSizes.map((batchSize) => {
    const runs = rounds[0].adam.filter((run) => run.batchSize === batchSize);
    runs.sort((a, b) => a.rate - b.rate);
    return [batchSize, ...runs.map(({ loss }) => loss.toExponential(2))];
  });
  return markdownTable(['batch', ...rates.map((rate) => `rate ${rate}`)], rows);
}

function edgeWarnings({ rates, rounds }: Contest): string[] {
  const { rate } = rounds[0].adam[0];
  if (rate > Math.min(...rates) && rate < Math.max(...rates)) return [];
  return [`**Warning:** the best rate, ${rate}, is on the grid's edge. Widen it with \`--rates\`.`];
}

export function contestSection(contest: Contest): string[] {
  const { task, rounds } = contest;
  return [
    `## ${task.name}: ${task.title}`,
    `The loss is \`${task.loss}\`, and the held-out figure is the ${task.errorName}.`,
    roundsTable(contest),
    `Adam's training loss over the grid, on seed ${rounds[0].seed}:`,
    gridTable(contest),
    ...edgeWarnings(contest),
    `![Training loss against time on seed ${rounds[0].seed}](${chartFile(contest)})`,
  ];
}
