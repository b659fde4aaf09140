import { ACCURACY } from '../../test/fixtures/linear-objective.js';
import { writeBarChart } from '../harness/charts.js';
import { versionsOf } from '../harness/python.js';
import { FIGURES, markdownTable } from '../harness/report.js';
import type { Report } from '../page.js';
import {
  BUDGET_SECONDS,
  CONTENDER,
  type Comparison,
  type Options,
  type Outcome,
} from './compare.js';
import { describeProblem } from './problems.js';
import { CAPS, CUT_OFF } from './search.js';
import { OURS } from './solvers.js';

const CHART = 'linear.svg';
const PACKAGES = [
  'celer',
  'glum',
  'liblinear-official',
  'numpy',
  'pycgdescent',
  'scikit-learn',
  'scipy',
  'skglm',
  'torch',
];

const ourOutcome = ({ outcomes }: Comparison): Outcome | undefined =>
  outcomes.find(({ solver }) => solver === OURS);

/** The fastest peer to reach the accuracy, if any did. */
function fastestPeer({ outcomes }: Comparison): Outcome | undefined {
  return outcomes
    .filter(({ solver, median }) => solver !== OURS && median !== undefined)
    .sort((a, b) => Number(a.median) - Number(b.median))[0];
}

function peerName({ solver, settings = '' }: Outcome): string {
  if (solver.name !== 'sklearn') return solver.title;
  return settings.split(',')[0].replace('sklearn', 'scikit-learn');
}

const inSeconds = (seconds?: number): string =>
  seconds === undefined ? '' : `${seconds.toPrecision(3)} s`;

function timeAndRatio(outcome?: Outcome, ours?: Outcome): [string, string] {
  const time = outcome?.median ?? outcome?.over;
  if (time === undefined) return ['', ''];
  const bound = outcome?.median === undefined ? '> ' : '';
  return [bound + inSeconds(time), ours?.median ? bound + (time / ours.median).toFixed(2) : ''];
}

function row(outcome: Outcome, ours?: Outcome): (string | number)[] {
  const { solver, seconds, work = '', error, settings } = outcome;
  if (settings === undefined) {
    return [solver.title, 'absent', '', '', '', '', '', `\`--with-${solver.needs}\` installs it`];
  }
  return [
    solver.title,
    ...timeAndRatio(outcome, ours),
    inSeconds(seconds?.[0]),
    seconds?.length ?? '',
    work,
    error?.toExponential(1) ?? '',
    settings,
  ];
}

export function comparisonSection(comparison: Comparison): string {
  const { entry, problem, best } = comparison.subject;
  const heads = ['solver', 'time', 'ratio', 'first call', 'fits', 'work', 'error', 'settings'];
  const rows = comparison.outcomes.map((outcome) => row(outcome, ourOutcome(comparison)));
  const facts = `${describeProblem(problem)}, f* = ${best.toPrecision(10)}.`;
  return [`## ${entry.title}`, facts, markdownTable(heads, rows)].join('\n\n');
}

export function summaryTable(comparisons: readonly Comparison[]): string {
  const rows = comparisons.map((comparison) => {
    const [ours, peer] = [ourOutcome(comparison), fastestPeer(comparison)];
    const { title } = comparison.subject.entry;
    return [title, timeAndRatio(ours)[0], peer ? peerName(peer) : '', ...timeAndRatio(peer, ours)];
  });
  return markdownTable(['problem', 'tfjs-cg', 'fastest peer', 'its time', 'ratio'], rows);
}

function methodSection({ repeats, all }: Options): string {
  const shortcuts = [
    `- The search cuts a peer off at ${CUT_OFF} times the best time so far, or at half of that if its error is`,
    `  still above 1e-3. On the first problem, which alone has the general-purpose peers, the limit is ${CAPS.general} s.`,
    '  Such a peer is not timed again: its time, marked >, is processor time on one thread. The effort',
    '  of one that needs over half of the limit is not refined.',
    `- A peer that the search put within ${CONTENDER} times the best is timed on one thread and on all, and`,
    `  goes on with the faster until its fits have taken ${BUDGET_SECONDS} s. Another has one fit, on one thread.`,
    '  `--all` lifts these limits.',
  ];
  return [
    '## Method\n',
    `- Every solver starts from zero. Its error, (f − f\\*)/f\\*, must be at most ${ACCURACY.toExponential()} when separate`,
    "  code recomputes it in float64. f\\* is from Newton's method, or with l1 from skglm, and is certified to",
    '  1e-9 by the Newton decrement or a duality gap.',
    '- In cross-validation all have the same grid and folds, and one tolerance for every fit. The error is',
    '  that of the final model, at the penalty that an accurate search chooses. The tolerance of celer and',
    "  skglm must bring every fold's fits to the accuracy too. Those of the others, and ours, are not checked.",
    `- A time is the median of up to ${repeats} fits after the first, or the least of one or two. A ratio is that`,
    "  time over tfjs-cg's. A time marked > was not enough to reach the accuracy.",
    "- tfjs-cg has its default options, decides for itself when to stop, and is timed from the caller's",
    '  arrays to the weights, in a fresh process.',
    '- A peer is handed X in float32 or float64, and by rows or by columns, for nothing. Imports and',
    '  Numba\'s compiling are not timed. It drops empty columns, on the clock, except in the row "X as given".',
    "- scikit-learn's smooth solvers have the fewest iterations that suffice. LIBLINEAR, celer, skglm, glum",
    "  and scikit-learn's coordinate descent have the loosest tolerance, in steps of a third.",
    "- LIBLINEAR runs through scikit-learn or its authors' package, whichever is faster; the package's primal",
    '  solvers are the multicore build. For ridge it solves the same objective as an SVR.',
    '- Solvers that form a dense Hessian, glum among them, do not run on text. Nor does skglm without l1.',
    '- The general-purpose peers have gradients written by hand, and are stopped at the first point',
    '  that is accurate enough.',
    ...(all ? [] : shortcuts),
  ].join('\n');
}

export function writeChart(comparisons: readonly Comparison[]): Promise<void> {
  const bars = comparisons.flatMap((comparison) => {
    const [ours, peer] = [ourOutcome(comparison)?.median, fastestPeer(comparison)?.median];
    return ours && peer ? [[comparison.subject.entry.title, peer / ours]] : [];
  });
  return writeBarChart(`${FIGURES}/${CHART}`, {
    title: 'tfjs-cg against the fastest peer on each problem',
    axis: { title: "The peer's time over ours (above 1, tfjs-cg is faster)", format: '.1f' },
    bars: Object.fromEntries(bars),
  });
}

export function linearReport(
  comparisons: readonly Comparison[],
  options: Options,
  multicore: boolean,
): Report {
  const chart = `![The fastest peer's time over ours, on each problem](${CHART})`;
  const lack = multicore
    ? ''
    : ". LIBLINEAR's multicore build did not install, so it had one thread";
  return {
    summary: [summaryTable(comparisons)],
    details: {
      title: 'Linear models: every solver',
      blocks: [chart, ...comparisons.map(comparisonSection), methodSection(options)],
    },
    peers: versionsOf(...PACKAGES).join(', ') + lack,
  };
}
