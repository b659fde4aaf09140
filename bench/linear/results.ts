import { markdownTable } from '../harness/report.js';
import type { Case } from './cases.js';
import type { Outcome } from './compare.js';
import { describeProblem } from './problems.js';
import { isPeer, OURS } from './solvers.js';

export interface Comparison {
  readonly subject: Case;
  readonly outcomes: readonly Outcome[];
}

export function ourTime({ outcomes }: Comparison): number | undefined {
  return outcomes.find(({ solver }) => solver === OURS)?.median;
}

function inSeconds(seconds: number): string {
  return `${seconds.toPrecision(3)} s`;
}

function row(outcome: Outcome, ours: number | undefined): (string | number)[] {
  const { solver, median, over, seconds, work = '', error, settings = '' } = outcome;
  const time = median ?? over;
  if (time === undefined || !seconds) {
    return [solver.title, 'absent', '', '', '', '', '', `\`--with-${solver.needs}\` installs it`];
  }
  const bound = median === undefined ? '> ' : '';
  return [
    solver.title,
    bound + inSeconds(time),
    ours === undefined ? '' : bound + (time / ours).toFixed(2),
    inSeconds(seconds[0]),
    seconds.length,
    work,
    error?.toExponential(1) ?? '',
    settings,
  ];
}

export function comparisonSection(comparison: Comparison): string {
  const { entry, problem, best } = comparison.subject;
  const heads = ['solver', 'median', 'ratio', 'first call', 'fits', 'work', 'error', 'settings'];
  const rows = comparison.outcomes.map((outcome) => row(outcome, ourTime(comparison)));
  const facts = `${describeProblem(problem)}, f* = ${best.toPrecision(10)}.`;
  return [`## ${entry.title}`, facts, markdownTable(heads, rows)].join('\n\n');
}

/** The fastest peer to reach the accuracy, if any did. */
export function fastestPeer({ outcomes }: Comparison): Outcome | undefined {
  return outcomes
    .filter(({ solver, median }) => isPeer(solver) && median !== undefined)
    .sort((a, b) => Number(a.median) - Number(b.median))[0];
}

export function peerName({ solver, settings = '' }: Outcome): string {
  if (solver.name !== 'sklearn') return solver.title;
  return settings.split(',')[0].replace('sklearn', 'scikit-learn');
}

/** The peers that have a column of their own in the summary, by their names in solvers.ts. */
const SUMMARY_PEERS = {
  dual: 'LIBLINEAR dual',
  newton: 'LIBLINEAR Newton',
  lbfgs: 'scikit-learn lbfgs',
};

function summaryRow(comparison: Comparison): string[] {
  const ours = ourTime(comparison);
  const cell = (outcome?: Outcome): string => {
    if (!outcome?.seconds) return '';
    const [time, ratio] = row(outcome, ours).slice(1);
    return ratio && outcome.solver !== OURS ? `${time} (${ratio})` : `${time}`;
  };
  const named = (name: string): string =>
    cell(comparison.outcomes.find(({ solver }) => solver.name === name));
  const fastest = fastestPeer(comparison);
  return [
    comparison.subject.entry.title,
    named(OURS.name),
    fastest ? `${peerName(fastest)}, ${cell(fastest)}` : '',
    ...Object.keys(SUMMARY_PEERS).map(named),
  ];
}

export function summarySection(comparisons: readonly Comparison[]): string {
  const heads = ['problem', 'tfjs-cg', 'fastest peer', ...Object.values(SUMMARY_PEERS)];
  return [
    '## Linear models',
    'Median times of `fitLinear` and its peers, with the ratio in brackets. Below 1, the peer is faster.',
    markdownTable(heads, comparisons.map(summaryRow)),
  ].join('\n\n');
}
