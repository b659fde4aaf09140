// The readers' limits that take long to reach: each must be refused within 4 GB. The others are in
// test/node/limits.slow.test.ts. Usage: npx tsx bench/node/limits.ts [part of a case's name]

import { distinct, type LimitCase, readApart, repeated } from '../../test/node/limit-cases.js';

const MOST_MEGABYTES = 4096;
const HEAP_MEGABYTES = 2048;

const names = (width: number): string => `${Array.from({ length: width }, (_, j) => `c${j}`)}\n`;
const ones = (width: number): string => `${Array(width).fill(1)}\n`;
const pairs = (count: number): string =>
  `1 ${Array.from({ length: count }, (_, j) => `${j + 1}:1`).join(' ')}\n`;

// biome-ignore format: a table
const CASES: readonly (readonly [string, LimitCase['reader'], LimitCase['members'], RegExp])[] = [
  ['LIBSVM entries, with as many rows as may be', 'readLibsvm', repeated('', pairs(5), 1e8), /250,000,000 entries/],
  ['LIBSVM, just within both limits', 'readLibsvm', repeated('', pairs(5), 49.5e6), /^read/],
  ['LIBSVM rows', 'readLibsvm', repeated('', '1\n', 1e8), /50,000,000 rows/],
  ['cells, in 100 columns', 'readTable', repeated(names(100), ones(100), 5e6), /250,000,000 cells/],
  ['characters of distinct values', 'readTable', distinct(5, 1e6, 'я'.repeat(50)), /268,435,456 characters/],
  ['distinct values in all columns', 'readTable', distinct(10, 6e5, 'k'), /5,000,000 distinct/],
  ['lines', 'readTable', repeated('x\n1\n', '\n', 2e9), /1,000,000,000 lines/],
  ['cells, in 1 column', 'readTable', repeated(names(1), ones(1), 5e8), /250,000,000 cells/],
  ['cells, just within the limit', 'readTable', repeated(names(10_000), ones(10_000), 24_700), /^read/],
];

for (const [name, reader, members, outcome] of CASES) {
  if (!name.includes(process.argv[2] ?? '')) continue;
  const run = readApart({ reader, members }, HEAP_MEGABYTES);
  const passed = outcome.test(run.outcome) && run.megabytes < MOST_MEGABYTES;
  const cost = `${run.megabytes.toFixed(0)} MB, ${run.seconds.toFixed(0)} s of CPU`;
  console.log(`${passed ? 'ok' : 'FAILED'}  ${name}: ${cost}. ${run.outcome}`);
  if (!passed) process.exitCode = 1;
}
