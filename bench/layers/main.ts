// fitModel against Adam on held-out rows: npm run bench:training [-- --only NAME]
// With --only, it prints the tasks whose names start so, and writes nothing.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { selectBackend } from 'tfjs-cg';
import { machine } from '../harness/measuring.js';
import { writePage } from '../harness/report.js';
import { type Contest, playContest } from './contest.js';
import { contestSection, summaryTable } from './report.js';
import { TASKS } from './tasks.js';

const COMMAND = 'npm run bench:training';
const PAGE = 'docs/cg-or-adam.md';
const BLOCK = /(?<=<!-- Written by the benchmark: training -->).*?(?=<!-- End -->)/s;

const { only } = parseArgs({ options: { only: { type: 'string' } } }).values;
const tasks = TASKS.filter(({ name }) => name.startsWith(only ?? ''));
if (tasks.length === 0) {
  throw new Error(`--only takes the start of one of: ${TASKS.map(({ name }) => name).join('; ')}.`);
}
if (!BLOCK.test(readFileSync(PAGE, 'utf8'))) throw new Error(`${PAGE} has no block to write.`);

await selectBackend('wasm');
const contests: Contest[] = [];
for (const task of tasks) {
  console.error(task.name);
  contests.push(await playContest(task));
}

const summary = summaryTable(contests);
const details = contests.flatMap(contestSection);
console.log([summary, ...details].join('\n\n'));
if (only === undefined) {
  writePage('training-results.md', 'fitModel against Adam', COMMAND, [
    `On ${machine()}. [CG or Adam?](../cg-or-adam.md#measured) has the summary and the method.`,
    "A pass is one of Adam's epochs or of `fitModel`'s evaluations. The training error includes the validation rows.",
    ...details,
  ]);
  const source = `Measured by \`${COMMAND}\` on ${machine()}. See [the full results](figures/training-results.md).`;
  const page = readFileSync(PAGE, 'utf8').replace(BLOCK, () => `\n\n${summary}\n\n${source}\n\n`);
  writeFileSync(PAGE, page);
}
