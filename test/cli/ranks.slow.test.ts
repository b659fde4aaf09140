import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { libsvmLines } from './libsvm-data.js';
import { cli, cliOn, expectRefusal, file, fitOnRanks, HOUSES, json } from './support.js';

const svm = (lines) => file([lines].flat().join(''), '.svm');
const words = (flags) => flags.split(' ').filter(Boolean);
afterEach(() => vi.unstubAllEnvs());

async function reportOn(size, args) {
  const { code, stdout, stderr } = await fitOnRanks(size, [...args, '--json']);
  expect(code, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}

function nearly(value) {
  if (typeof value === 'number') return expect.closeTo(value, 2);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([key, part]) => [key, nearly(part)]);
  return Array.isArray(value) ? value.map(nearly) : Object.fromEntries(entries);
}

async function expectAsAlone(size, args) {
  const { stdout, stderr } = await cli('fit', ...args, '--json');
  const { value, rows, columns, labels, indexBase, l1, l2, metrics, weights } = JSON.parse(stdout);
  const report = await reportOn(size, args);
  expect(Math.abs(report.value / value - 1)).toBeLessThan(1e-6);
  expect(report).toMatchObject({ ranks: size, rows, columns, indexBase, l1, l2, stderr });
  expect([report.labels, report.metrics, report.weights]).toEqual(
    nearly([labels, metrics, weights]),
  );
}

describe('--mpi gives what one process does', () => {
  it.each([
    ['real', '--l2 0.01 --holdout 0.3 --seed 4'],
    ['real', '--loss huber --huber-delta 0.5 --l1 0.02 --no-intercept'],
    ['real', '--l1 0.05 --penalty-factor 2=0 --lower-bound 3=0.1 --upper-bound 0.4'],
    ['real', '--l2 0.1 --backend wasm'],
    ['count', '--loss poisson --l2 0.01'],
    ['binary', '--l2 0.01'],
    ['binary', '--loss logistic --l2 0.01 --class-weight balanced --holdout 0.25'],
    ['binary', '--loss squared-hinge --l2 0.001,0.1,10 --cv 3'],
    ['classes', '--loss softmax --l2 0.01 --class-weight 1=2,2=1,3=1 --holdout 0.2'],
  ])('for %s targets with %s', async (kind, flags) => {
    const test = svm(libsvmLines(kind, 40, 10, 2));
    await expectAsAlone(3, [svm(libsvmLines(kind)), '--test', test, ...words(flags)]);
  });

  it('with empty ranks, a late index 0 and unseen labels', async () => {
    const train = svm('1 1:1 2:0.123456789012345678901234567890123456789\n-1 1:-1\n1 0:2\n');
    const test = svm('1 1:1\n7 1:2\n-1 1:1\n8 1:1\n7 1:1\n');
    await expectAsAlone(6, [train, '--test', test, ...words('--loss logistic --l2 0.1')]);
  });

  it('with a few far columns', async () => {
    const lines = libsvmLines('real').map((line) => line.replace(/ (\d):/g, ' $1000:'));
    await expectAsAlone(2, [svm(lines), '--l2', '0.1']);
  });
});

describe('a list of files', () => {
  const lines = libsvmLines('binary');
  const flags = words('--loss logistic --l2 0.01 --holdout 0.2');
  const list = () => [
    file(gzipSync(lines.slice(0, 10).join('')), '.gz'),
    file('', ''),
    file(lines.slice(10, 70).join('').trimEnd(), ''),
    file(gzipSync(lines.slice(70).join('')), '.gz'),
  ];

  it('is fitted as the one file of all its rows', async () => {
    const { seconds, ...whole } = await json('fit', svm(lines), ...flags);
    expect(await json('fit', ...list(), ...flags)).toMatchObject(whole);
    expect(whole).not.toHaveProperty('ranks');
    await expectAsAlone(3, [...list(), ...flags]);
  });

  it.each([
    [2, /\.csv is a table/, () => [svm(lines), file(HOUSES)]],
    [2, /List it once/, () => ['-', '-']],
    [3, /line 1, column 1: this looks like a CSV/, () => [svm(lines), file(HOUSES, '.txt')]],
    [3, /none: there is no such file/, () => [svm('bad'), join(file(), 'none')]],
    [3, /svm, line 2, column 3/, () => [svm(lines), svm('1 1:1\n1 x\n')]],
  ])('is refused with %i and %s', (code, message, paths) =>
    expectRefusal(['fit', ...paths()], code, message),
  );
});

it('reports the ranks and their traffic, and saves once', async () => {
  const [path, out] = [svm(libsvmLines('real')), [file(), file()]];
  const { stdout } = await fitOnRanks(2, (rank) => [
    path,
    '--out',
    out[rank],
    '--backend',
    rank ? 'cpu' : 'float64',
  ]);
  expect(stdout).toMatch(/^Fitted 90 rows.* on 2 ranks \(float64, cpu\)/s);
  expect(out.map(existsSync)).toEqual([true, false]);
  const { traffic, iterations } = await reportOn(2, [path]);
  expect(traffic.vectors).toBeGreaterThan(iterations);
  expect(traffic.calls).toBeGreaterThanOrEqual(2 * traffic.vectors);
  expect(traffic.bytes).toBeGreaterThan(8 * 8 * iterations);
});

describe('a failure is printed once, and ends every rank alike', () => {
  const lines = libsvmLines('count');
  const good = () => svm(lines);
  const ending = (line) => svm([...lines, line]);
  it.each([
    [3, /^error: \S+, line 91, column 3: the value of "2:x"/, () => [ending('1 2:x\n')]],
    [3, /^error: \S+, line 91, column 3/, () => [good(), '--test', ending('1 2:x\n')]],
    [3, /rank 2: .* holds -4 in row 91/, () => [ending('-4 1:1\n'), '--loss', 'poisson']],
    [3, /the rows have no labels/, () => [svm('1:1\n2:1\n')]],
    [3, /exactly two labels/, () => [good(), '--loss', 'logistic']],
    [3, /no such file/, () => [file(undefined, '')]],
    [2, /is a table. Fit it in one process/, () => [file(HOUSES)]],
    [2, /cannot divide standard input/, () => ['-']],
    [2, /cannot divide standard input/, () => [good(), '--test', '-']],
    [2, /one gzip file/, () => [file(gzipSync(lines.join('')), '.gz')]],
    [2, /unknown option '--l3'.* Add --help/, () => [good(), '--l3']],
    [2, /--huber-delta needs/, () => [good(), '--huber-delta', '2']],
    [2, /leaves none to score/, () => [good(), '--holdout', '0.001']],
    [5, /Cannot write/, () => [good(), '--out', join(file(), 'model.json')]],
    [4, /Reached --max-seconds/, () => [good(), '--max-seconds', '1e-9']],
    [4, /Reached --max-iterations/, () => [good(), '--max-iterations', '0']],
  ])('with %i and %s', async (code, message, args) => {
    const outcome = await fitOnRanks(3, args());
    expect(outcome).toMatchObject({ code, stderr: expect.stringMatching(message) });
    expect(outcome.stderr).toMatch(/^[^\n]*\n$/);
  });

  it.each([
    [2, /'l2' is 1 on rank 0, but 2 on rank 1/, ['--l2', '1'], ['--l2', '2']],
    [2, /On rank 1: unknown option/, [], ['--l3']],
    [5, /Cannot write/, ['--out', '/no/such/folder'], ['no-such-file']],
  ])('with %i and %s where their arguments differ', async (code, message, ...own) => {
    const path = good();
    const outcome = await fitOnRanks(2, (rank) => [path, ...own[rank]]);
    expect(outcome).toMatchObject({ code, stderr: expect.stringMatching(message) });
  });
});

it('is a cluster of one without a launcher, even for a table', async () => {
  const out = file();
  expect(await json('fit', file(HOUSES), '--mpi', '--out', out)).toMatchObject({
    ranks: 1,
    rows: 6,
  });
  expect(JSON.parse(readFileSync(out, 'utf8')).weights).toEqual(nearly([2, 10, 30]));
});

it('says why it cannot connect', async () => {
  const outcome = await cliOn(false, ['fit', 'a.svm', '--mpi'], () =>
    Promise.reject(new Error('No MPI.')),
  );
  expect(outcome).toEqual({ code: 2, stdout: '', stderr: 'error: No MPI.\n' });
});

it('fits alone under a launcher without --mpi, with a note', async () => {
  vi.stubEnv('OMPI_COMM_WORLD_SIZE', '4');
  const { code, stderr } = await cli('fit', svm(libsvmLines('real')));
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^note: .*Add --mpi/)]);
});
