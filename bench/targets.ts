// The speeds that the library aims for, and whether a run met them.
import { percent, type Shares } from './device/bandwidth/index.js';
import { markdownTable, verdict } from './harness/report.js';
import type { Outcome } from './linear/compare.js';
import { type Comparison, ourTime } from './linear/results.js';
import { isPeer, OURS } from './linear/solvers.js';

interface Target {
  readonly against: string;
  /** The names of the solvers whose fastest it is held against, or else every peer. */
  readonly solvers?: readonly string[];
  readonly ratio: number;
}

const EVERY_PEER: Target = { against: 'every peer', ratio: 1 };
const SPARSE_LOGISTIC: readonly Target[] = [
  EVERY_PEER,
  { against: 'LIBLINEAR dual (an aim)', solvers: ['dual'], ratio: 2 },
  { against: 'LIBLINEAR Newton', solvers: ['newton'], ratio: 5 },
  { against: 'scikit-learn lbfgs', solvers: ['lbfgs'], ratio: 10 },
  { against: 'scikit-learn lbfgs, X as given', solvers: ['lbfgs-as-given'], ratio: 10 },
];

/** LIBLINEAR is one of the solvers of LogisticRegression, though not of Ridge. */
function bestScikitLearn(ratio: number, ...more: string[]): Target {
  const solvers = ['lbfgs', 'lbfgs-as-given', 'sklearn', ...more];
  return { against: "scikit-learn's best", solvers, ratio };
}

const TARGETS: Record<string, readonly Target[]> = {
  spam: SPARSE_LOGISTIC,
  spam100: SPARSE_LOGISTIC,
  text: SPARSE_LOGISTIC,
  ridge: [bestScikitLearn(3)],
  dense: [bestScikitLearn(2, 'dual', 'newton')],
  digits: [bestScikitLearn(2)],
};
const BANDWIDTH_SHARE = 0.7;

const timeOf = ({ median, over }: Outcome): number => median ?? over ?? Infinity;

/** The fastest peer to reach the accuracy or, if none did, the first to give up. */
export function fastestPeer(
  { outcomes }: Comparison,
  names?: readonly string[],
): Outcome | undefined {
  const peers = outcomes
    .filter(({ solver }) => isPeer(solver) && (names?.includes(solver.name) ?? true))
    .filter((outcome) => Number.isFinite(timeOf(outcome)))
    .sort((a, b) => timeOf(a) - timeOf(b));
  return peers.find(({ median }) => median !== undefined) ?? peers[0];
}

export function peerName({ solver, settings = '' }: Outcome): string {
  if (solver.name !== 'sklearn') return solver.title;
  return settings.split(',')[0].replace('sklearn', 'scikit-learn');
}

function speedRows(comparison: Comparison): string[][] {
  const { name, title } = comparison.subject.entry;
  if (!comparison.outcomes.some(({ solver }) => solver === OURS)) return [];
  const ours = ourTime(comparison);
  return TARGETS[name].flatMap(({ against, solvers, ratio }) => {
    const peer = fastestPeer(comparison, solvers);
    if (!peer) return [];
    const aim = [title, `${ratio} × ${against}`];
    if (ours === undefined) return [[...aim, 'missed the accuracy', verdict(false)]];
    const measured = timeOf(peer) / ours;
    const bound = peer.median === undefined ? '> ' : '';
    const who = solvers?.length === 1 ? '' : ` (${peerName(peer)})`;
    return [[...aim, `${bound}${measured.toFixed(2)} ×${who}`, verdict(measured >= ratio)]];
  });
}

export function targetsSection(comparisons: readonly Comparison[], shares?: Shares): string {
  const passRows = (shares?.passes ?? [])
    .filter(({ denseVector }) => denseVector)
    .map(({ kernel, data, share }) => [
      `${kernel}, ${data}`,
      `${percent(BANDWIDTH_SHARE)} of memory bandwidth`,
      percent(share),
      verdict(share >= BANDWIDTH_SHARE),
    ]);
  const rows = [...comparisons.flatMap(speedRows), ...passRows];
  return `## Targets\n\n${markdownTable(['work', 'target', 'measured', 'result'], rows)}`;
}
