import { geometricMean, markdownTable } from '../../harness/report.js';
import type { Entry } from './entries.js';
import type { Verdict } from './referee.js';
import type { Round } from './rounds.js';

function meanEvaluations(verdicts: Verdict[]): number | string {
  if (verdicts.length === 0 || !verdicts.every(({ solved }) => solved)) return '–';
  return Math.round(geometricMean(verdicts.map(({ evaluations }) => evaluations)));
}

export function summary({ tasks }: Round, entries: Entry[]): string {
  const hasMinima = tasks.every(({ isMinimum }) => isMinimum);
  const common = [...tasks.keys()].filter((k) =>
    entries.every(({ minor, verdicts }) => minor || verdicts[k].solved),
  );
  const rows = entries.map(({ name, verdicts }) => {
    const solved = verdicts.filter((verdict) => verdict.solved);
    return [
      name,
      solved.length,
      ...(hasMinima ? [solved.filter((verdict) => verdict.atMinimum).length] : []),
      meanEvaluations(solved),
      meanEvaluations(common.map((k) => verdicts[k])),
    ];
  });
  const counts = [`solved of ${tasks.length}`, ...(hasMinima ? ['at a published minimum'] : [])];
  const means = ['evaluations, own solved', `evaluations, common ${common.length}`];
  return markdownTable(['solver', ...counts, ...means], rows);
}

export function details({ tasks }: Round, entries: Entry[]): string {
  const rows = tasks.map(({ name }, k) => [
    name,
    ...entries.map(({ verdicts }) => {
      const { solved, evaluations, atMinimum, ending = 'stopped' } = verdicts[k];
      return `${solved ? evaluations : `– (${ending}, ${evaluations})`}${atMinimum === false ? '†' : ''}`;
    }),
  ]);
  const table = markdownTable(['problem', ...entries.map(({ name }) => name)], rows);
  return `${table}\n\nEvaluations. –: unsolved. †: the last value is not a published minimum.`;
}
