// Times tfjs-cg against its peers at equal accuracy. A full run writes docs/performance.md's figures.
//
// npm run bench -- --only NAME,...     linear problems, `kernels`, or `general` or any of its parts
//                  --solvers NAME,...  as in solvers.ts
//                  --repeats N         fits after the first, or runs of a general objective
//                  --cached-peer       runs only our side of `general`, against JAX's last figures
//                  --memory N          L-BFGS pairs for every general objective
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
import { type Case, prepare } from './linear/cases.js';
import { isPresent, measure, search } from './linear/compare.js';
import { PROBLEMS } from './linear/problems.js';
import { type Comparison, comparisonSection, summarySection } from './linear/results.js';
import { isPeer, OURS, SOLVERS, type Solver } from './linear/solvers.js';
import { GENERAL_PARTS, generalSections } from './minimize/index.js';
import { writeFigures } from './page.js';

function pick(flag: string, known: string[], list?: string): Set<string> {
  const wanted = list?.split(',') ?? known;
  const unknown = wanted.find((name) => !known.includes(name));
  if (unknown === undefined) return new Set(wanted);
  throw new Error(`--${flag} has no '${unknown}'. Choose from ${known.join(', ')}.`);
}

const { values: flags } = parseArgs({
  options: {
    repeats: { type: 'string' },
    'cached-peer': { type: 'boolean' },
    memory: { type: 'string' },
    only: { type: 'string' },
    solvers: { type: 'string' },
    all: { type: 'boolean' },
    'with-torch': { type: 'boolean' },
    search: { type: 'boolean' },
  },
});
const options = { repeats: parseRepeats(flags.repeats ?? '5'), all: flags.all };
const nameOf = ({ name }: { name: string }): string => name;
const problemNames = PROBLEMS.map(nameOf);
const everyPart = [...problemNames, 'kernels', 'general'];
const isTuning = flags['cached-peer'] || flags.memory !== undefined;
const unlessTuning = flags.solvers || flags.search ? problemNames : everyPart;
const byDefault = isTuning ? 'general' : unlessTuning.join();
const parts = pick('only', [...everyPart, ...GENERAL_PARTS], flags.only ?? byDefault);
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

const entries = PROBLEMS.filter(({ name }) => parts.has(name));
if (!flags['cached-peer']) installPeers();
const multicore = entries.length > 0 && installMulticore();
if (flags['with-torch']) installTorch();
console.log(machine());

if (flags.search) {
  for (const entry of entries) printSearch(prepare(entry));
} else {
  const comparisons = entries.map((entry) => compare(prepare(entry)));
  if (parts.has('kernels')) show(await bandwidthSection());
  if (comparisons.length > 0) show(summarySection(comparisons), summaries);
  const general = generalSections(
    GENERAL_PARTS.filter((part) => parts.has('general') || parts.has(part)),
    {
      // Fewer by default, since each takes a process.
      runs: parseRepeats(flags.repeats ?? '3'),
      isPeerCached: flags['cached-peer'],
      memory: flags.memory === undefined ? undefined : Number(flags.memory),
    },
  );
  for (const { text, isDetail } of general) show(text, isDetail ? details : summaries);
  if (flags.only === undefined && flags.solvers === undefined && !isTuning) {
    await writeFigures({ options, multicore, comparisons, summaries, details });
  }
}
