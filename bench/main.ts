// Times tfjs-cg against its peers at equal accuracy. docs/performance.md lists the flags.
// A part that runs whole, with its peers, writes its own figures.
import { parseArgs } from 'node:util';
import { bandwidthReport } from './device/bandwidth/index.js';
import { growthReport } from './growth/index.js';
import { machine, parseRepeats } from './harness/measuring.js';
import { installMulticore, installPeers, installTorch } from './harness/python.js';
import { stopPython } from './linear/asking.js';
import { prepare } from './linear/cases.js';
import { type Comparison, compare, entrants, isPresent } from './linear/compare.js';
import { PROBLEMS } from './linear/problems.js';
import { comparisonSection, linearReport, summaryTable, writeChart } from './linear/results.js';
import { search } from './linear/search.js';
import { OURS, PEERS } from './linear/solvers.js';
import { GENERAL_PARTS, generalReport } from './minimize/index.js';
import { printReport, type Report, writeReport } from './page.js';

const PARTS = ['linear', 'general', 'growth', 'kernels'];

function pick(flag: string, known: string[], list: string): Set<string> {
  const wanted = list.split(',');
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
const nameOf = ({ name }: { name: string }): string => name;
const isPeerCached = flags['cached-peer'];

function defaultParts(): string {
  if (flags.solvers || flags.search) return 'linear';
  if (flags.memory !== undefined) return 'general';
  return isPeerCached ? 'linear,general' : PARTS.join();
}

const known = [...PARTS, ...PROBLEMS.map(nameOf), ...GENERAL_PARTS];
const parts = pick('only', known, flags.only ?? defaultParts());
const solvers =
  flags.solvers === undefined
    ? undefined
    : pick('solvers', [OURS, ...PEERS].map(nameOf), flags.solvers);
const options = {
  repeats: parseRepeats(flags.repeats ?? '5'),
  all: flags.all,
  solvers,
  isPeerCached,
};
const entries = PROBLEMS.filter(({ name }) => parts.has('linear') || parts.has(name));
const isWritten = (part: string): boolean =>
  parts.has(part) && !isPeerCached && !solvers && flags.memory === undefined;

function write(part: string, report: Report): void {
  const repeats = flags.repeats === undefined ? [] : ['--repeats', flags.repeats];
  const switches = (['all', 'with-torch'] as const).filter((name) => flags[name]);
  writeReport(part, [...repeats, ...switches.map((name) => `--${name}`)], report);
}

function publish(part: string, report: Report): void {
  printReport(report);
  if (isWritten(part)) write(part, report);
}

async function printSearch(): Promise<void> {
  for (const entry of entries) {
    const subject = prepare(entry);
    await search(subject, entrants(subject, options).filter(isPresent), {
      all: flags.all,
      onTrial: (trial) => console.log(entry.name, JSON.stringify(trial)),
    });
  }
}

async function runLinear(multicore: boolean): Promise<void> {
  const comparisons: Comparison[] = [];
  for (const entry of entries) {
    const comparison = await compare(prepare(entry), options);
    if (comparison.outcomes.some(({ solver, over }) => solver === OURS && over))
      process.exitCode = 1;
    console.log(`\n${comparisonSection(comparison)}`);
    comparisons.push(comparison);
  }
  console.log(`\n${summaryTable(comparisons)}`);
  if (!isWritten('linear')) return;
  await writeChart(comparisons);
  write('linear', linearReport(comparisons, options, multicore));
}

if (!isPeerCached && [...parts].some((part) => part !== 'growth')) installPeers();
if (flags['with-torch']) installTorch();
console.log(machine());

if (entries.length > 0) {
  const multicore = !isPeerCached && installMulticore();
  await (flags.search ? printSearch() : runLinear(multicore)).finally(stopPython);
}
const general = GENERAL_PARTS.filter((part) => parts.has('general') || parts.has(part));
if (general.length > 0) {
  // Fewer by default, since each takes a process.
  const runs = parseRepeats(flags.repeats ?? '3');
  const memory = flags.memory === undefined ? undefined : Number(flags.memory);
  publish('general', generalReport(general, { runs, isPeerCached, memory }));
}
if (parts.has('growth')) publish('growth', growthReport());
if (parts.has('kernels')) publish('kernels', await bandwidthReport());
