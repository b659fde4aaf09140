// Times tfjs-cg against its peers at equal accuracy. A full run writes docs/performance.md's figures.
//
// npm run bench -- --only NAME,...     problems, or the parts `kernels` and `general`
//                  --solvers NAME,...  as in solvers.ts
//                  --repeats N         fits after the first
//                  --all               every peer on every problem, with every repeat
//                  --with-torch        installs PyTorch, which is several gigabytes on Linux
//                  --search            only finds and prints the peers' tolerances
//
// The peers' tolerances are kept in .cache/bench/settings, and their fastest layouts and thread
// counts in .cache/bench/races. Delete the second if it was filled while the machine was busy.
import { parseArgs } from 'node:util';
import { bandwidthSection } from './device/bandwidth/index.js';
import { machine, parseRepeats } from './harness/measuring.js';
import { installMulticore, installPeers, installTorch } from './harness/python.js';
import { type Case, isPresent, measure, prepare, search } from './linear/compare.js';
import { PROBLEMS } from './linear/problems.js';
import { type Comparison, comparisonSection, summarySection } from './linear/results.js';
import { isPeer, OURS, SOLVERS, type Solver } from './linear/solvers.js';
import { writeFigures } from './page.js';

function pick(flag: string, known: string[], list?: string): Set<string> {
  const wanted = list?.split(',') ?? known;
  const unknown = wanted.find((name) => !known.includes(name));
  if (unknown === undefined) return new Set(wanted);
  throw new Error(`--${flag} has no '${unknown}'. Choose from ${known.join(', ')}.`);
}

const { values: flags } = parseArgs({
  options: {
    repeats: { type: 'string', default: '5' },
    only: { type: 'string' },
    solvers: { type: 'string' },
    all: { type: 'boolean' },
    'with-torch': { type: 'boolean' },
    search: { type: 'boolean' },
  },
});
const options = { repeats: parseRepeats(flags.repeats), all: flags.all };
const nameOf = ({ name }: { name: string }): string => name;
const problemNames = PROBLEMS.map(nameOf);
const everyPart = [...problemNames, 'kernels', 'general'];
const byDefault = flags.solvers || flags.search ? problemNames : everyPart;
const parts = pick('only', everyPart, flags.only ?? byDefault.join());
const solvers = pick('solvers', SOLVERS.map(nameOf), flags.solvers);

function entrants({ entry, problem }: Case): Solver[] {
  const withGeneral = entry.headline || flags.all || flags.solvers;
  return SOLVERS.filter(
    ({ name, general }) => solvers.has(name) && (withGeneral || !general),
  ).filter((solver) => solver.candidates(problem).length > 0);
}

function printSearch(subject: Case): void {
  for (const peer of entrants(subject).filter((solver) => isPeer(solver) && isPresent(solver))) {
    for (const trial of search(subject, peer, options)) {
      console.log(subject.entry.name, JSON.stringify(trial));
    }
  }
}

const summaries: string[] = [];
const details: string[] = [];
function show(section: string, page = details): void {
  page.push(section);
  console.log(`\n${section}`);
}

function compare(subject: Case): Comparison {
  const outcomes = entrants(subject).map((solver) => measure(subject, solver, options));
  if (outcomes.some(({ solver, over }) => solver === OURS && over)) process.exitCode = 1;
  show(comparisonSection({ subject, outcomes }));
  return { subject, outcomes };
}

installPeers();
const multicore = installMulticore();
if (flags['with-torch']) installTorch();
console.log(machine());

const entries = PROBLEMS.filter(({ name }) => parts.has(name));
if (flags.search) {
  for (const entry of entries) printSearch(prepare(entry));
} else {
  const comparisons = entries.map((entry) => compare(prepare(entry)));
  if (parts.has('kernels')) show(await bandwidthSection());
  if (comparisons.length > 0) show(summarySection(comparisons), summaries);
  if (parts.has('general')) {
    // Loaded late, so that tfjs is not in this process while the others are timed.
    const { generalSections } = await import('./minimize/index.js');
    for (const section of await generalSections()) show(section, summaries);
  }
  if (flags.only === undefined && flags.solvers === undefined) {
    await writeFigures({ options, multicore, comparisons, summaries, details });
  }
}
