import { MGH } from '../../../test/fixtures/mgh/problems.js';
import { writeLineChart } from '../../harness/charts.js';
import { machine } from '../../harness/measuring.js';
import { FIGURES, geometricMean, markdownTable, writePage } from '../../harness/report.js';
import { effectOfM } from './effect-of-m.js';
import {
  type Costs,
  MEASURES,
  METHODS,
  type Measure,
  measure,
  solveAsPublished,
  testSet,
} from './experiment.js';
import { logRatios, profile, shareWithin } from './profile.js';

const COMMAND = 'npm run paper';
const LARGEST_TAU = 5;
const TITLES: Record<Measure, string> = {
  NI: 'Iterations (NI)',
  NF: 'Function evaluations (NF)',
  NG: 'Gradient evaluations (NG)',
  CPU: 'Time (CPU)',
};

const names = Object.keys(METHODS);
const methods = Object.values(METHODS);
const problems = testSet();

// Warms the compiler up, so that the first method does not pay for it.
for (const method of methods) for (const problem of MGH) solveAsPublished(problem, method);
const byProblem = problems.map((problem) => methods.map((method) => measure(problem, method)));
const byMethod = names.map((_, index) => byProblem.map((costs) => costs[index]));

function isSolved(costs: Costs): boolean {
  return !Number.isNaN(costs.NI);
}

function ratiosOf(kind: Measure): number[][] {
  return logRatios(byMethod.map((own) => own.map((costs) => costs[kind])));
}

function methodTable(own: Costs[]): string {
  const rows = problems.map(({ number, name, x0 }, k) => {
    const { NI, NF, NG, CPU } = own[k];
    return [`${number}. ${name}`, x0.length, NI, NF, NG, CPU.toFixed(6)];
  });
  return markdownTable(['Problem', 'Dim', ...MEASURES], rows);
}

function solvedAndBest(): string {
  const rows = names.map((name, index) => [
    name,
    byMethod[index].filter(isSolved).length,
    ...MEASURES.map((kind) => `${Math.round(100 * shareWithin(ratiosOf(kind)[index], 0))}%`),
  ]);
  const heads = MEASURES.map((kind) => `best in ${kind}`);
  return markdownTable(['method', `solved of ${problems.length}`, ...heads], rows);
}

function relativeCosts(): string {
  const common = byProblem.filter((costs) => costs.every(isSolved) && costs[0].NI > 0);
  const rows = names.map((name, index) => [
    name,
    ...MEASURES.map((kind) =>
      geometricMean(common.map((costs) => costs[index][kind] / costs[0][kind])).toFixed(2),
    ),
  ]);
  const caption = `Geometric means over the ${common.length} problems that all four iterate on and solve.`;
  return `${caption}\n\n${markdownTable(['method', ...MEASURES], rows)}`;
}

for (const kind of MEASURES) {
  const curves = ratiosOf(kind).map((ratios, index) => [
    names[index],
    profile(ratios, LARGEST_TAU),
  ]);
  await writeLineChart(`${FIGURES}/profile-${kind.toLowerCase()}.svg`, {
    title: TITLES[kind],
    x: { title: 'τ = log₂(cost / best cost)', domain: [0, LARGEST_TAU] },
    y: { title: `Share of ${problems.length} problems`, domain: [0, 1], format: '%' },
    series: Object.fromEntries(curves),
    steps: true,
  });
}

const timedOn = `Timed on ${machine()}.`;
writePage('paper-tables.md', "The paper's experiment: tables", COMMAND, [
  `CPU is in seconds, and NaN means unsolved. ${timedOn}`,
  ...names.flatMap((name, index) => [`## ${name}`, methodTable(byMethod[index])]),
]);
const summary = writePage('paper-results.md', "The paper's experiment: results", COMMAND, [
  `See [the method](../paper.md). ${timedOn}`,
  '## Problems solved, and share on which each is best or tied',
  solvedAndBest(),
  `## Cost relative to ${names[0]}`,
  relativeCosts(),
  '## The effect of m',
  effectOfM(),
]);
console.log(`${summary}\n\nThe four tables and the four profiles are in ${FIGURES}.`);
