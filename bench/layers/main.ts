// fitModel against Adam: npm run bench:training [-- --seconds 5 --rates 0.003,0.01,0.03,0.1,0.3]
import { parseArgs } from 'node:util';
import { selectBackend } from 'tfjs-cg';
import { machine } from '../harness/measuring.js';
import { writePage } from '../harness/report.js';
import { type Contest, FINALISTS, playContest } from './contest.js';
import { contestSection, summaryTable, writeChart } from './report.js';
import { TASKS } from './tasks.js';

function positive(flag: string, text: string): number {
  const value = Number(text);
  if (value > 0 && Number.isFinite(value)) return value;
  throw new Error(`--${flag} takes positive numbers, not '${text}'.`);
}

const { values: flags } = parseArgs({
  options: {
    seconds: { type: 'string', default: '5' },
    rates: { type: 'string', default: '0.003,0.01,0.03,0.1,0.3' },
  },
});
const seconds = positive('seconds', flags.seconds);
const rates = flags.rates.split(',').map((rate) => positive('rates', rate));
rates.sort((a, b) => a - b);

await selectBackend('wasm');
const contests: Contest[] = [];
for (const task of TASKS) contests.push(await playContest(task, rates, seconds));
for (const contest of contests) await writeChart(contest);

const command = ['npm run bench:training', process.argv.slice(2).join(' ')].filter(Boolean);
const page = writePage('training-results.md', 'fitModel against Adam', command.join(' -- '), [
  `Timed on ${machine()}, on the wasm backend.`,
  [
    `- Each run has ${seconds} s, and both sides start from the same weights.`,
    '- `fitModel` has its default options, and is credited with its last weights.',
    `- Adam runs its whole grid on the first seed, and its best ${FINALISTS} settings on the others.`,
    '  It is credited with the lowest full loss measured, and is not charged for measuring it.',
    '- One function gives every loss in the tables, in float64 from the predictions. The charts show',
    "  the values that `fitModel` reports, and Adam's lowest so far.",
    "- A ratio is Adam's training loss over `fitModel`'s: above 1, `fitModel` wins.",
  ].join('\n'),
  summaryTable(contests),
  ...contests.flatMap(contestSection),
]);
console.log(page);
