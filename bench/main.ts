// Times tfjs-cg against its peers at equal accuracy.
import { parseArgs } from 'node:util';
import { isPresent, measure, prepare, search } from './compare.js';
import { machine, parseRepeats } from './measuring.js';
import { PROBLEMS } from './problems.js';
import { installMulticore, installPeers } from './python.js';
import { comparisonSection } from './results.js';
import { OURS, SOLVERS } from './solvers.js';

function pick<T extends { name: string }>(flag: string, known: readonly T[], list?: string): T[] {
  const names = known.map(({ name }) => name);
  const wanted = list?.split(',') ?? names;
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown === undefined) return known.filter(({ name }) => wanted.includes(name));
  throw new Error(`--${flag} has no '${unknown}'. Choose from ${names.join(', ')}.`);
}

const { values: flags } = parseArgs({
  options: {
    repeats: { type: 'string', default: '5' },
    only: { type: 'string' },
    solvers: { type: 'string' },
    all: { type: 'boolean' },
    search: { type: 'boolean' },
  },
});
const options = { repeats: parseRepeats(flags.repeats), all: flags.all };
const entries = pick('only', PROBLEMS, flags.only);
const solvers = pick('solvers', SOLVERS, flags.solvers).filter(
  (solver) => !solver.general || flags.solvers,
);

installPeers();
installMulticore();
console.log(machine());
for (const entry of entries) {
  const subject = prepare(entry);
  const entrants = solvers.filter((solver) => solver.candidates(subject.problem).length > 0);
  if (flags.search) {
    for (const solver of entrants.filter((solver) => solver !== OURS && isPresent(solver))) {
      console.log(entry.name, solver.name, JSON.stringify(search(subject, solver, options)));
    }
    continue;
  }
  const outcomes = entrants.map((solver) => measure(subject, solver, options));
  console.log(`\n${comparisonSection({ subject, outcomes })}`);
}
