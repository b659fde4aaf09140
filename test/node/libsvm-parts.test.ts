import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { Parser } from '../../src/node/libsvm/parser.js';
import { partition } from '../../src/node/libsvm/partition.js';
import { errorsOnRanks, onRanks } from '../cluster/support.js';
import { dense, readPart } from './libsvm-fixtures.js';

const folder = mkdtempSync(join(tmpdir(), 'tfjs-cg-parts-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.restoreAllMocks());
let files = 0;

function file(content) {
  const path = join(folder, `${files++}.svm`);
  writeFileSync(path, content);
  return path;
}

const parts = (size, paths, options?) =>
  onRanks(size, (cluster) => readPart(cluster, paths, options));
const errors = (size, paths) => errorsOnRanks(size, (cluster) => readPart(cluster, paths));

describe('the partition', () => {
  const loads = (sizes, storage, ranks) =>
    partition(
      sizes.map((size) => ({ size, storage })),
      ranks,
    ).map((pieces) => pieces.reduce((sum, { start, end }) => sum + end - start, 0));

  it('cuts plain files evenly', () => {
    expect(loads([10, 0, 1000, 190], 'plain', 4)).toEqual([300, 300, 300, 300]);
    expect(loads([2], 'plain', 3)).toEqual([1, 1, 0]);
    expect(loads([0], 'plain', 2)).toEqual([0, 0]);
  });

  it('deals gzipped files whole, with the least greatest load', () => {
    const uneven = [10, 10, 10, 10, 19, 19, 19, 19];
    expect(loads(uneven, 'gzip', 8)).toEqual(uneven);
    expect(loads([1, 2, 3, 4, 5, 6, 7, 8, 9], 'gzip', 3)).toEqual([15, 13, 17]);
  });
});

it('gives a line to the rank in whose range it starts, and infers from the whole', async () => {
  const path = file('1 1:1 2:2 3:3 4:4 5:5\r\n2 qid:1 1:6\r\n3 0:7\r\n');
  const all = await parts(4, [path]);
  expect(all.map(({ X }) => dense(X))).toEqual([
    [[0, 1, 2, 3, 4, 5]],
    [],
    [[0, 6, 0, 0, 0, 0]],
    [[7, 0, 0, 0, 0, 0]],
  ]);
  const notes = ['Ignored the query ids (qid).'];
  for (const part of all) expect(part).toMatchObject({ indexBase: 0, notes, X: { columns: 6 } });
});

it('blames the row without a label, even if it is the first of its part', async () => {
  const [first, second] = [file('# note\n1 1:1\n'), file('1:1\n1 1:1\n1 1\n')];
  for (const error of await errors(2, [first, second])) {
    expect(error.message).toBe(
      `${second}, line 1, column 1: this row has no label, but the row on line 2 of ${first} has one. Start every row with its label.`,
    );
  }
});

it('only counts the lines before a fault, and reads none after it', async () => {
  const lines = `1 1:1 #${'-'.repeat(1000)}\r\n`.repeat(4000);
  const path = file(`${lines}1 1:1\n1 2:x\n${lines.repeat(2)}`);
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  const parse = vi.spyOn(Parser.prototype, 'parse');
  for (const error of await errors(3, [path])) {
    expect(error).toMatchObject({ path, line: 4002, column: 3 });
  }
  const parsed = parse.mock.calls.reduce((sum, [bytes]) => sum + bytes.length, 0);
  expect(parsed).toBeLessThan(lines.length);
});

it.each([
  ['one gzipped file', () => [file(gzipSync('1 1:1\n'))], /one gzip file. Unpack it/],
  ['one UTF-16 file', () => [file(Buffer.from('1 1:1\n', 'utf16le'))], /Save it as UTF-8/],
  ['standard input', () => ['-'], /cannot divide standard input.*Save it as a file/],
  ['a folder', () => [folder], /this is a directory/],
  ['a missing file', () => [file('1 1:1\n'), join(folder, 'none')], /none: there is no such/],
  ['another compression', () => [file('1 1:1\n'), file('BZh91AY&SY')], /bzip2 -d/],
  ['cut gzip', () => [file('1 1:1\n'), file(gzipSync('1 1:1\n').subarray(0, 15))], /too soon/],
  ['files with no rows', () => [file(''), file('#\n')], /and 1 more file: there are no rows/],
])('refuses %s on every rank', async (_, paths, message) => {
  for (const error of await errors(2, paths())) expect(error.message).toMatch(message);
});

it('refuses ranks that see different files', async () => {
  const [short, long] = [file('1 1:1\n'), file('1 1:1\n2 1:2\n')];
  for (const [other, message] of [
    [[long], /it has 12 bytes, but 6 bytes on rank 0/],
    [[short, short], /rank 0 was given 1 file/],
  ]) {
    const all = await errorsOnRanks(2, (cluster) =>
      readPart(cluster, cluster.rank ? other : [short]),
    );
    for (const error of all) expect(error.message).toMatch(message);
  }
});
