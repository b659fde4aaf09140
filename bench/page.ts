import { readFileSync, writeFileSync } from 'node:fs';
import { ACCURACY } from '../test/fixtures/linear-objective.js';
import { writeBarChart } from './harness/charts.js';
import { machine } from './harness/measuring.js';
import { versionsOf } from './harness/python.js';
import { FIGURES, writePage } from './harness/report.js';
import { BUDGET_SECONDS, ONCE_SECONDS, type Options } from './linear/compare.js';
import { type Comparison, fastestPeer, ourTime, peerName } from './linear/results.js';

const PAGE = 'docs/performance.md';
const MEASURED = /(?<=<!-- Written by the benchmark -->).*(?=<!-- End -->)/s;
const PYTHON_PEERS = [
  'jax',
  'liblinear-official',
  'numpy',
  'optax',
  'pycgdescent',
  'scikit-learn',
  'scipy',
  'torch',
];

function methodSection({ repeats, all }: Options): string {
  const shortcuts = [
    `- A peer whose first fit takes over ${ONCE_SECONDS} s is timed once. Another stops at three fits or more, once`,
    `  they have taken ${BUDGET_SECONDS} s. The general-purpose peers run on the spam problems only. \`--all\` lifts these.`,
  ];
  return [
    '## Method for linear models\n',
    `- Every solver starts from zero with no intercept. Its error, (f − f\\*)/f\\*, must be at most ${ACCURACY.toExponential()}`,
    "  when separate code recomputes it in float64. f\\* is from Newton's method, certified to 1e-10.",
    `- Each solver has a fresh process. Its median is of ${repeats} fits after the first, and its ratio is that`,
    "  median over tfjs-cg's. A time marked > was not enough to reach the accuracy.",
    "- A fit runs from the caller's arrays to the weights, and includes any change of layout. Imports",
    '  are not timed, and a peer is handed its data in float32 or float64, as it prefers.',
    '- tfjs-cg has its default options, and decides for itself when to stop. Every ratio is',
    '  for that. The row "stopped as the peers are" gives it the fewest iterations that suffice.',
    '- Each peer has the solver, type, layout and thread count that were fastest in a search beforehand.',
    '  It may drop empty columns, except in the row "X as given".',
    '- scikit-learn has the fewest iterations that suffice, and LIBLINEAR the loosest tolerance, in steps',
    "  of a third. LIBLINEAR runs through scikit-learn or its authors' package, whichever is faster; the",
    "  package's Newton solver is the multicore build. For ridge it solves the same objective as an SVR.",
    '- The general-purpose peers have gradients written by hand, and are stopped at the first point',
    '  that is accurate enough.',
    ...(all ? [] : shortcuts),
  ].join('\n');
}

function describeMachine(multicore: boolean): string {
  const versions = `Python packages: ${versionsOf(...PYTHON_PEERS).join(', ')}.`;
  const lack = multicore
    ? ''
    : " LIBLINEAR's multicore build did not install, so it had one thread.";
  return `${machine()}. ${versions}${lack}`;
}

function writeChart(path: string, comparisons: readonly Comparison[]): Promise<void> {
  const bars = comparisons.flatMap((comparison) => {
    const [ours, peer] = [ourTime(comparison), fastestPeer(comparison)];
    if (ours === undefined || peer?.median === undefined) return [];
    const { title } = comparison.subject.entry;
    return [
      [`tfjs-cg · ${title}`, ours],
      [`${peerName(peer)} · ${title}`, peer.median],
    ];
  });
  return writeBarChart(path, {
    title: 'tfjs-cg and the fastest peer on each problem',
    axis: { title: 'Seconds to the same accuracy (shorter is better)', format: '.2f' },
    bars: Object.fromEntries(bars),
    highlight: 'tfjs-cg',
  });
}

export interface Run {
  readonly options: Options;
  readonly multicore: boolean;
  readonly comparisons: readonly Comparison[];
  /** Sections for docs/performance.md, and for the page of results behind it. */
  readonly summaries: readonly string[];
  readonly details: readonly string[];
}

export async function writeFigures({
  options,
  multicore,
  comparisons,
  summaries,
  details,
}: Run): Promise<void> {
  await writeChart(`${FIGURES}/performance.svg`, comparisons);
  const command = ['npm run bench', process.argv.slice(2).join(' ')].filter(Boolean).join(' -- ');
  const blocks = [...details, methodSection(options)];
  writePage('performance-results.md', 'Performance: every solver', command, blocks);
  const measured = [`Measured by \`${command}\` on ${describeMachine(multicore)}`, ...summaries];
  const page = readFileSync(PAGE, 'utf8');
  writeFileSync(
    PAGE,
    page.replace(MEASURED, () => `\n\n${measured.join('\n\n')}\n\n`),
  );
}
