import { expect, test } from 'vitest';
import { distinct, readApart, repeated } from './limit-cases.js';

// The limits that take gigabytes to reach are in bench/node/limits.ts.
const HEAP_MEGABYTES = 400;
const MOST_MEGABYTES = 800;
const ENDLESS = 2 ** 33;

const endless = (start, unit) => repeated(start, unit, ENDLESS / unit.length);

test.each([
  ['a line', 'readTable', endless('', 'a'), /line is past the limit of 16,777,216/],
  ['a line of wide characters', 'readTable', endless('', 'я'), /line is past the limit/],
  ['a quoted cell', 'readTable', endless('a,b\n1,"', `${'x'.repeat(99)}\n`), /not closed within/],
  ['a quoted cell of line ends', 'readTable', endless('a,b\n1,"', '\n'), /within 500,000 lines/],
  ['columns', 'readTable', endless('', `${'1,'.repeat(4e6)}\n`), /100,000 columns/],
  ['quoted columns', 'readTable', endless('', `${'"1",'.repeat(2e6)}\n`), /100,000 columns/],
  ['a LIBSVM line', 'readLibsvm', endless('1 ', '1:1 '), /64 MiB/],
  ['a LIBSVM index', 'readLibsvm', endless('', '1 2147483646:1\n'), /2,147,483,645/],
  ['a LIBSVM value', 'readLibsvm', endless('', '1 1:3.5e38\n'), /3.4e38/],
])('8 GB past the limit on %s are refused at their start', (_, reader, members, outcome) => {
  const run = readApart({ reader, members }, HEAP_MEGABYTES);
  expect(run.outcome).toMatch(outcome);
  expect(run.megabytes).toBeLessThan(MOST_MEGABYTES);
  expect(run.share).toBeLessThan(0.5);
});

test('too many distinct values in a column are refused', () => {
  const members = distinct(1, 1_001_000, 'k');
  const run = readApart({ reader: 'readTable', members }, HEAP_MEGABYTES);
  expect(run.outcome).toMatch(/1,000,000 distinct values in a text column.*`ignore`/);
  expect(run.megabytes).toBeLessThan(MOST_MEGABYTES);
});
