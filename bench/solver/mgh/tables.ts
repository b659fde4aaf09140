import { geometricMean, markdownTable } from '../../harness/report.js';
import type { Entry } from './entries.js';
import type { Verdict } from './referee.js';
import type { Round } from './rounds.js';

function meanEvaluations(verdicts: Verdict[]): number | string {
  if (verdicts.length === 0 || !verdicts.every(({ solved }) => solved)) return '–';
  return Math.round(geometricMean(verdicts.map(({ evaluations }) => evaluations)));
}

function solvedShare(verdicts: Verdict[]): number {
  return verdicts.filter(({ solved }) => solved).length / verdicts.length;
}

function shareOfUnscaled(verdicts: Verdict[], unscaled: Verdict[]): string {
  const base = solvedShare(unscaled);
  return base === 0 ? '–' : `${Math.round((100 * solvedShare(verdicts)) / base)}%`;
}

export function summary({ tasks, unscaled }: Round, entries: Entry[]): string {
  const hasMinima = tasks.every(({ isMinimum }) => isMinimum);
  const common = [...tasks.keys()].filter((k) =>
    entries.every(({ minor, verdicts }) => minor || verdicts[k].solved),
  );
  const rows = entries.map(({ name, verdicts, unscaled }) => {
    const solved = verdicts.filter((verdict) => verdict.solved);
    return [
      name,
      solved.length,
      ...(unscaled ? [shareOfUnscaled(verdicts, unscaled)] : []),
      ...(hasMinima ? [solved.filter((verdict) => verdict.atMinimum).length] : []),
      meanEvaluations(solved),
      meanEvaluations(common.map((k) => verdicts[k])),
    ];
  });
  const counts = [
    `solved of ${tasks.length}`,
    ...(unscaled ? ['share of unscaled'] : []),
    ...(hasMinima ? ['at a published minimum'] : []),
  ];
  const means = ['evaluations, own solved', `evaluations, common ${common.length}`];
  return markdownTable(['solver', ...counts, ...means], rows);
}

function listing({ tasks }: Round, entries: Entry[], indices: number[]): string {
  const rows = indices.map((k) => [
    tasks[k].name,
    ...entries.map(({ verdicts }) => {
      const { solved, evaluations, atMinimum, ending = 'stopped' } = verdicts[k];
      if (!solved) return `– (${ending}, ${evaluations})`;
      return `${evaluations}${atMinimum === false ? '†' : ''}`;
    }),
  ]);
  const table = markdownTable(['problem', ...entries.map(({ name }) => name)], rows);
  return `${table}\n\nEvaluations. –: unsolved. †: not at a published minimum.`;
}

export function details(round: Round, entries: Entry[]): string {
  return listing(round, entries, [...round.tasks.keys()]);
}

/** Fewer evaluations by no more than either of these is a tie. */
const MARGIN = { factor: 1.5, evaluations: 10 };

function beats(peer: Entry['verdicts'][number], own: Entry['verdicts'][number]): boolean {
  if (!peer.solved) return false;
  if (!own.solved) return true;
  if (peer.atMinimum !== own.atMinimum) return peer.atMinimum === true;
  const tie = Math.max(MARGIN.factor * peer.evaluations, peer.evaluations + MARGIN.evaluations);
  return own.evaluations > tie;
}

/** The problems on which some peer beats the first entry. */
export function losses(round: Round, entries: Entry[]): string {
  const [own, rivals] = [entries[0], entries.filter(({ isPeer }) => isPeer)];
  const lost = [...round.tasks.keys()].filter((k) =>
    rivals.some(({ verdicts }) => beats(verdicts[k], own.verdicts[k])),
  );
  if (lost.length === 0) return 'No losses.';
  const rule = `a peer does better, or ${own.name} takes over ${MARGIN.factor} times its evaluations`;
  return `Losses, where ${rule}:\n\n${listing(round, [own, ...rivals], lost)}`;
}
