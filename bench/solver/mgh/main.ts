import { parseArgs } from 'node:util';
import { isPublishedMinimum } from '../../../test/fixtures/mgh/minima.js';
import { MGH, startAt } from '../../../test/fixtures/mgh/problems.js';
import { writeBarChart } from '../../harness/charts.js';
import { installPeers } from '../../harness/python.js';
import { FIGURES, geometricMean, markdownTable, writePage } from '../../harness/report.js';
import { type Contender, contenders } from './contenders.js';
import { PythonPeers } from './python-peers.js';
import { referee, type Verdict } from './referee.js';

const FACTORS = [1, 10, 100];

interface Entry extends Contender {
  /** In the order of `MGH`. */
  readonly verdicts: (Verdict & { atMinimum: boolean })[];
}

async function enter(contender: Contender, factor: number): Promise<Entry> {
  const verdicts: Entry['verdicts'] = [];
  for (const problem of MGH) {
    const verdict = await referee(contender.solve, problem.f, startAt(problem, factor));
    const atMinimum = verdict.solved && isPublishedMinimum(problem.number, verdict.value);
    verdicts.push({ ...verdict, atMinimum });
  }
  return { ...contender, verdicts };
}

function meanEvaluations(verdicts: Verdict[]): number {
  return Math.round(geometricMean(verdicts.map(({ evaluations }) => evaluations)));
}

function summary(entries: Entry[]): string {
  const common = [...MGH.keys()].filter((k) =>
    entries.every(({ minor, verdicts }) => minor || verdicts[k].solved),
  );
  const rows = entries.map(({ name, verdicts }) => {
    const solved = verdicts.filter((verdict) => verdict.solved);
    const shared = common.map((k) => verdicts[k]);
    return [
      name,
      solved.length,
      solved.filter((verdict) => verdict.atMinimum).length,
      meanEvaluations(solved),
      shared.every((verdict) => verdict.solved) ? meanEvaluations(shared) : '–',
    ];
  });
  const counts = ['solver', `solved of ${MGH.length}`, 'at a published minimum'];
  const means = ['evaluations, own solved', `evaluations, common ${common.length}`];
  return markdownTable([...counts, ...means], rows);
}

function details(entries: Entry[]): string {
  const rows = MGH.map(({ number, name }, k) => [
    `${number}. ${name}`,
    ...entries.map(({ verdicts }) => {
      const { solved, evaluations, atMinimum } = verdicts[k];
      return solved ? `${evaluations}${atMinimum ? '' : '†'}` : '–';
    }),
  ]);
  const table = markdownTable(['problem', ...entries.map(({ name }) => name)], rows);
  return `${table}\n\nEvaluations. –: unsolved. †: solved, but not at a published minimum.`;
}

const { values: flags } = parseArgs({ options: { details: { type: 'boolean' } } });
installPeers();
const python = new PythonPeers();
const sections: string[] = [];
const totals: Record<string, number> = {};
try {
  for (const factor of FACTORS) {
    const entries: Entry[] = [];
    for (const contender of contenders(python)) entries.push(await enter(contender, factor));
    for (const { name, verdicts } of entries) {
      totals[name] = (totals[name] ?? 0) + verdicts.filter(({ solved }) => solved).length;
    }
    sections.push(`## From ${factor} × the standard start\n\n${summary(entries)}`);
    console.log(`${sections.at(-1)}\n`);
    if (flags.details) console.log(`${details(entries)}\n`);
  }
} finally {
  python.close();
}

writePage('reliability-results.md', 'Reliability: results', 'npm run bench:mgh', [
  'Evaluations are geometric means. See [the method](../reliability.md).',
  ...sections,
]);
await writeBarChart(`${FIGURES}/reliability.svg`, {
  title: `${MGH.length} problems, from ${FACTORS.length} starts each`,
  axis: { title: `Solved, of ${MGH.length * FACTORS.length}` },
  bars: totals,
  highlight: 'tfjs-cg',
});
