// `minimize` against JAX, to equal accuracy.
import { rmSync } from 'node:fs';
import { median } from '../harness/measuring.js';
import { markdownTable } from '../harness/report.js';
import { folderOf } from './files.js';
import { judge, lastRace, type PeerOutcome, prepareGoal, type Race, race } from './peer.js';
import { type Name, PROBLEMS } from './problems.js';
import { milliseconds, trials } from './running.js';
import type { Solve, SolveRequest } from './speed.js';

export interface Options {
  readonly runs: number;
  readonly isPeerCached?: boolean;
  /** In place of the default. */
  readonly memory?: number;
}

export interface Comparison {
  readonly name: Name;
  readonly peer: Race;
  /** With the gap of its answer in float64. Absent if the run threw. */
  readonly ours?: Solve & { readonly gap: number };
}

/** Medians, or nothing if a run threw. */
function solve(request: SolveRequest, runs: number): Solve | undefined {
  try {
    const all = trials(runs, 'solve', request);
    return {
      ...all[runs - 1],
      seconds: median(all.map((run) => run.seconds)),
      evaluationSeconds: median(all.map((run) => run.evaluationSeconds)),
    };
  } catch (error) {
    // A process that failed has printed why, and its row will say that it failed.
    if (!(error as { status?: number }).status) throw error;
    return undefined;
  }
}

export function compare(names: Name[], { runs, isPeerCached, memory }: Options): Comparison[] {
  const measured = names.map((name) => {
    const [goal, answer] = [prepareGoal(name), folderOf(name, `answer-${process.pid}`)];
    const peer = isPeerCached ? lastRace(name, goal) : race(name, goal, runs);
    const ours = solve({ name, target: goal.target, memory, answer }, runs);
    console.log(`${name}: ${ours ? milliseconds(ours.seconds) : 'failed'}`);
    return { name, goal, answer, peer, ours };
  });
  const solved = measured.filter(({ ours }) => ours);
  const values = solved.length > 0 ? judge(solved) : [];
  for (const { answer } of measured) rmSync(answer, { recursive: true, force: true });
  return measured.map((entry) => {
    const { goal, ours } = entry;
    const gap = (values[solved.indexOf(entry)] - goal.best) / (goal.first - goal.best);
    return { ...entry, ours: ours && { ...ours, gap } };
  });
}

export function isReached({ name, ours }: Comparison): boolean {
  return ours !== undefined && ours.gap <= PROBLEMS[name].gap;
}

function fastest({ outcomes }: Race): PeerOutcome | undefined {
  return outcomes.filter(({ evaluations }) => evaluations).sort((a, b) => a.seconds - b.seconds)[0];
}

function summaryRow(comparison: Comparison): string[] {
  const { name, ours, peer } = comparison;
  const best = fastest(peer);
  const theirs = best ? `${best.solver}, ${milliseconds(best.seconds)}` : 'not reached';
  const theirEvaluation = milliseconds(peer.evaluationSeconds);
  if (!ours)
    return [PROBLEMS[name].title, 'failed', theirs, '', '', `none, ${theirEvaluation}`, ''];
  const reached = isReached(comparison);
  return [
    PROBLEMS[name].title,
    reached ? milliseconds(ours.seconds) : `not reached: ${ours.status}`,
    theirs,
    reached && best ? (best.seconds / ours.seconds).toFixed(2) : '',
    `${ours.evaluations}, ${best?.evaluations ?? 'none'}`,
    `${milliseconds(ours.evaluationSeconds)}, ${theirEvaluation}`,
    (peer.evaluationSeconds / ours.evaluationSeconds).toFixed(2),
  ];
}

export function summarySection(
  comparisons: Comparison[],
  { runs, isPeerCached }: Options,
): string[] {
  const heads = ['objective', 'tfjs-cg', 'fastest on JAX', 'ratio', 'evaluations'];
  return [
    `Times of \`minimize\` and of JAX to equal accuracy, as medians of ${runs}. Ours include compiling, and ` +
      "JAX's do not. Where a cell has two figures, ours is first. Below a ratio of 1, JAX is faster.",
    ...(isPeerCached ? ["**JAX's figures are cached from an earlier run.**"] : []),
    markdownTable([...heads, 'a value and gradient', 'ratio'], comparisons.map(summaryRow)),
  ];
}

export function detailSection(comparisons: Comparison[]): string[] {
  const cell = ({ seconds, evaluations }: PeerOutcome): string =>
    evaluations ? `${milliseconds(seconds)} (${evaluations})` : `> ${milliseconds(seconds)}`;
  const rows = comparisons.map(({ name, ours, peer }) => [
    `\`${name}\``,
    PROBLEMS[name].gap.toExponential(),
    ours?.gap.toExponential(1) ?? '',
    ours?.pairs ?? '',
    peer.form,
    ...peer.outcomes.map(cell),
  ]);
  const solvers = comparisons[0].peer.outcomes.map(({ solver }) => solver);
  return [
    '## Every solver',
    'Evaluations are in brackets. A solver marked > had not reached the gap when it stopped, or was cut off.',
    markdownTable(['objective', 'gap', 'our gap', 'our pairs', 'form in JAX', ...solvers], rows),
  ];
}
