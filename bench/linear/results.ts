import { markdownTable } from '../harness/report.js';
import type { Case, Outcome } from './compare.js';
import { describeProblem } from './problems.js';
import { OURS } from './solvers.js';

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
