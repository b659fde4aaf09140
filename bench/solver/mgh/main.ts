import { parseArgs } from 'node:util';
import { MGH } from '../../../test/fixtures/mgh/problems.js';
import { writeBarChart } from '../../harness/charts.js';
import { FIGURES, writePage } from '../../harness/report.js';
import { FULL_SIDE, timedSection } from '../bounded/compare.js';
import { peers } from './contenders.js';
import { type Entry, enter } from './entries.js';
import { PythonPeers } from './python-peers.js';
import { FACTORS, SECTIONS } from './rounds.js';
import { details, losses, summary } from './tables.js';

const NAMES = [...Object.keys(SECTIONS), 'timed'];

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', multiple: true },
    details: { type: 'boolean' },
    losses: { type: 'boolean' },
    'cached-peer': { type: 'boolean' },
    side: { type: 'string' },
  },
});
const chosen = flags.only?.flatMap((list) => list.split(',')) ?? NAMES;
const unknown = chosen.find((name) => !NAMES.includes(name));
if (unknown !== undefined) throw new Error(`--only takes ${NAMES.join(', ')}, not '${unknown}'.`);
const side = Number(flags.side ?? FULL_SIDE);
if (!Number.isInteger(side) || side < 10) {
  throw new Error(`--side must be a whole number, 10 or more, not '${flags.side}'.`);
}

const blocks: string[] = [];
function report(block: string): void {
  blocks.push(block);
  console.log(`${block}\n`);
}

const python = new PythonPeers();
const solvedFromStarts: Record<string, number> = {};
try {
  for (const round of chosen.flatMap((name) => SECTIONS[name] ?? [])) {
    const theirs: Entry[] = [];
    for (const name of round.peers)
      theirs.push(await enter(peers(python)[name], round, flags['cached-peer']));
    const entries: Entry[] = [];
    for (const contender of round.ours) entries.push(await enter(contender, round));
    entries.push(...theirs);
    for (const { name, verdicts } of SECTIONS.starts.includes(round) ? entries : []) {
      solvedFromStarts[name] =
        (solvedFromStarts[name] ?? 0) + verdicts.filter(({ solved }) => solved).length;
    }
    report(`## ${round.title}\n\n${summary(round, entries)}`);
    if (flags.details) console.log(`${details(round, entries)}\n`);
    if (flags.losses) console.log(`${losses(round, entries)}\n`);
  }
} finally {
  python.close();
}
if (chosen.includes('timed')) report(timedSection(side, flags['cached-peer']).join('\n\n'));

// Part of a run would leave the page incomplete.
if (!flags.only && !flags.side) {
  writePage('reliability-results.md', 'Reliability: results', 'npm run bench:mgh', [
    'Evaluations are geometric means, except where runs are timed. See [the method](../reliability.md).',
    ...blocks,
  ]);
  await writeBarChart(`${FIGURES}/reliability.svg`, {
    title: `${MGH.length} problems, from ${FACTORS.length} starts each`,
    axis: { title: `Solved, of ${MGH.length * FACTORS.length}` },
    bars: solvedFromStarts,
    highlight: 'tfjs-cg',
  });
}
