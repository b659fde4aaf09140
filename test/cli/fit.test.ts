import { existsSync, linkSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { range } from '../fixtures/numbers.js';
import { cli, csv, expectRefusal, file, HOUSES, json, near } from './support.js';

const houses = file(HOUSES);
/** One in four is yes at x = 0, and three in four at x = 1. */
const odds = csv(
  'x,said',
  [...'nnnyyyyn'].map((c, i) => [i >> 2, c === 'y' ? 'yes' : 'no']),
);
const wavy = csv(
  'x,y',
  range(40, (i) => [i, i + 3 * Math.sin(i * i)]),
);

describe('fit', () => {
  it('predicts the last column, and measures categories from the first', async () => {
    expect(await json('fit', houses)).toMatchObject({
      status: 'converged',
      target: 'Price',
      features: ['Area', 'City=Köln', 'City=Ulm'],
      intercept: expect.closeTo(5, 8),
      weights: near([2, 10, 30]),
    });
    const { stdout, stderr } = await cli('fit', houses);
    expect(stdout).toMatch(/\(intercept\) +5\nArea +2\nCity=Köln +10\nCity=Ulm +30\n.*City=Bonn/);
    expect(stderr).toContain("last column, 'Price'");
  });

  it('keeps every category under a penalty, or with no intercept', async () => {
    const { weights } = await json('fit', houses, '--l2', '0.1');
    expect([weights.length, weights[1] + weights[2] + weights[3]]).toEqual(near([4, 0], 6));
    expect((await json('fit', houses, '--no-intercept')).weights).toEqual(near([2, 5, 15, 35]));
  });

  it('fits a column of many categories', async () => {
    const rows = range(300, (i) => [`k${100 + (i % 100)}`, i ** 2 % 7, (i % 100) + (i ** 2 % 7)]);
    const { weights } = await json('fit', csv('kind,x,y', rows));
    expect(weights).toEqual(near([...range(100, (i) => i).slice(1), 1], 6));
  });

  it('picks logistic or softmax for text, and says so', async () => {
    const { stdout, stderr } = await cli('fit', odds, '--target', ' SAID', '--json');
    expect(stderr).toContain('the loss is logistic');
    expect(JSON.parse(stdout)).toMatchObject({
      labels: ['no', 'yes'],
      weights: near([Math.log(9)]),
    });
    const { loss, weights, intercept } = await json('fit', houses, '-t', 'city', '--l2', '1');
    expect([loss, weights.length, weights[0].length, intercept.length]).toEqual([
      'softmax',
      2,
      3,
      3,
    ]);
  });

  it('weights rows and classes', async () => {
    const table = file('x,y,w\n0,0,3\n0,4,1\n1,5,2\n1,9,0\n');
    expect(await json('fit', table, '--sample-weight', 'w')).toMatchObject({
      intercept: expect.closeTo(1, 8),
      weights: near([4]),
    });
    expect((await json('fit', odds, '--class-weight', 'yes=3')).intercept).toBeCloseTo(0, 7);
  });

  it('passes on the Huber delta', async () => {
    // Three residuals of w balance the outlier's pull of delta.
    const table = file('x,y\n1,0\n1,0\n1,0\n1,100\n');
    const flags = ['--loss', 'huber', '--huber-delta', '3', '--no-intercept'];
    expect((await json('fit', table, ...flags)).weights).toEqual(near([1], 6));
  });

  it('chooses a penalty by cross-validation', async () => {
    const { l2, crossValidation } = await json('fit', wavy, '--l2', '1e4,0.01,1e3');
    expect([l2, crossValidation.length]).toEqual([0.01, 3]);
    expect((await json('fit', wavy, '--cv', '3')).l2).toBeGreaterThan(0);
    expect(await json('fit', wavy, '--l1', 'auto')).toMatchObject({ l2: 0, weights: near([1], 1) });
  });

  it('holds out the same rows for a seed, and keeps them out of the fit', async () => {
    const fitWith = (seed: string) => json('fit', wavy, '--holdout', '0.25', '--seed', seed);
    const [first, again, other] = [await fitWith('1'), await fitWith('1'), await fitWith('2')];
    expect(first.metrics).toMatchObject({ training: { rows: 30 }, holdout: { rows: 10 } });
    expect(first.metrics.training.rmse ** 2 / 2).toBeCloseTo(first.value, 10);
    expect(again.weights).toEqual(first.weights);
    expect(other.weights).not.toEqual(first.weights);
  });

  it('scores a test file', async () => {
    const test = file('price,city,area\n10,Bonn,1\n35,Ulm,2\n');
    const [rmse, mae, r2] = near([12.5 ** 0.5, 3.5, 1 - 12.5 / 12.5 ** 2]);
    const { metrics } = await json('fit', houses, '--test', test);
    expect(metrics.test).toEqual({ rows: 2, rmse, mae, r2 });
    const logLoss = expect.closeTo(-0.75 * Math.log(0.75) - 0.25 * Math.log(0.25), 8);
    const classified = await json('fit', odds, '--test', odds);
    expect(classified.metrics.test).toEqual({ rows: 8, accuracy: 0.75, auc: 0.75, logLoss });
    const counts = file('x,n\n0,0\n0,2\n1,3\n1,3\n');
    const counted = await json('fit', counts, '--loss', 'poisson', '--test', counts);
    expect(counted.metrics.test.deviance).toBeCloseTo(Math.LN2, 8);
  });

  it('lists only the largest of many coefficients', async () => {
    const rows = range(50, (i) => `${i + 1} ${i + 1}:1\n`);
    const { stdout } = await cli('fit', file(rows.join(''), '.svm'), '--no-intercept');
    expect(stdout).toMatch(/weight\nindex 50 +50\n[\s\S]*index 21 +21\nThe 30 largest of 50/);
  });

  it.each([
    ['gzipped', gzipSync('2 1:1\n4 1:2\n')],
    ['under a comment', '# at 12:30, by hand\n0\n2 1:1\n'],
    ['in UTF-16', Buffer.from('\ufeff2 1:1\r\n', 'utf16le')],
    ['with semicolons', 'x;y\n0,5;1\n1,5;3\n'],
  ])('knows a file by its content, %s', async (_, content) => {
    expect((await json('fit', file(content, '.dat'), '--no-intercept')).weights).toEqual(near([2]));
  });

  it('never prints a control character from a file', async () => {
    const table = file('x\x1b[2J,k\x9b,y\n1,a\x1b,1\n2,b\u202e,3\n4,a\x1b,4\n3,b\u202e,9\n');
    for (const flags of [[], ['--json'], ['--target', 'z'], ['--number-columns', 'k\x9b']]) {
      const { stdout, stderr } = await cli('fit', table, ...flags);
      expect(stdout + stderr).toContain('\\u009b');
      expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    }
  });
});

describe('fit refuses', () => {
  const named = csv(
    'id,x,y',
    range(30, (i) => [`p${i}`, i, i % 4]),
  );

  it.each([
    [['--l2', '-1'], /--l2.*0 or more/],
    [['--l2', '0,1'], /with a point/],
    [['--l2', ''], /--l2/],
    [['--loss', 'logistik'], /logistic/],
    [['--targt', 'x'], /Did you mean --target/],
    [['--holdout', '20'], /between 0 and 1/],
    [['--holdout', '0.01'], /none to score/],
    [['--huber-delta', '2'], /--loss huber/],
    [['--class-weight', 'balanced'], /--class-weight/],
    [['--index-base', '0'], /does not apply/],
    [['--encoding', 'klingon'], /--encoding must be/],
    [['--target', 'price', '--ignore', 'Price'], /only one of/],
  ])('the flags %j', (flags, message) => expectRefusal(['fit', houses, ...flags], 2, message));

  it.each([
    [[file()], /no such file/],
    [[file('')], /no rows/],
    [[houses, '--target', 'cost'], /no column 'cost'.*'Price'/],
    [[houses, '--target', 'city', '--loss', 'squared'], /holds text/],
    [[houses, '--loss', 'logistic'], /\.csv: .*the target has 6.*--loss softmax/],
    [[file('x,y\n1,2\n,3\n4,5\n'), '--missing', 'error'], /line 3, column 1.*--ignore/],
    [[file('x,y\n1,2\n\n2,-3\n'), '--loss', 'poisson'], /line 4: column 'y' holds -3/],
    [[file('y\n1\n2\n')], /no column to predict from/],
    [[file('1 1:1\n1 4294967297:1\n', '.txt')], /line 2/],
    [[file('1:1\n1:2\n', '.txt')], /no labels/],
    [[file('k,y\na,1\na,2\n')], /every row has the same 'k'/],
    [[named, '--ignore', 'x'], /'id' has 30.*--text-columns/],
    [[named, '--target', 'id'], /another --target/],
  ])('bad data (%#)', (args, message) => expectRefusal(['fit', ...args], 3, message));

  it('no identifiers that are ignored, or alone under a penalty', async () => {
    expect((await json('fit', named, '--ignore', 'id')).features).toEqual(['x']);
    const stderr = expect.stringMatching(/warning: .*'id'/);
    expect(await cli('fit', named, '--ignore', 'x', '--l2', '1')).toMatchObject({
      code: 0,
      stderr,
    });
  });

  it('an output that it cannot write, before it reads the data', async () => {
    await expectRefusal(['fit', file(), '-o', join(file(), 'm.json')], 5, /folder does not exist/);
    await expectRefusal(['fit', file(), '-o', dirname(houses)], 5, /is a folder/);
  });

  it('to write over an input, under any name', async () => {
    const [soft, hard] = [file(), file()];
    // On Windows a symbolic link needs a privilege.
    (process.platform === 'win32' ? linkSync : symlinkSync)(houses, soft);
    linkSync(houses, hard);
    for (const out of [houses, soft, hard]) {
      await expectRefusal(['fit', houses, '--out', out], 2, /overwrite an input/);
    }
    await expectRefusal(['fit', wavy, '--test', houses, '-o', houses], 2, /overwrite an input/);
    expect(readFileSync(houses, 'utf8')).toBe(HOUSES);
  });

  it('to replace a model after a failed run', async () => {
    const [old, fresh] = [file('old'), file()];
    const short = ['fit', odds, '--max-iterations', '1', '--json', '--out'];
    expect((await cli('fit', file('x,y\n1,\n'), '--out', old)).code).toBe(3);
    const { code, stdout, stderr } = await cli(...short, old);
    expect([code, JSON.parse(stdout).status]).toEqual([4, 'max-iterations']);
    expect(stderr).toMatch(/--max-iterations.*unchanged/);
    expect(readFileSync(old, 'utf8')).toBe('old');
    expect([(await cli(...short, fresh)).code, existsSync(fresh)]).toEqual([4, true]);
    expect((await cli(...short, old, '--allow-unconverged')).code).toBe(0);
    expect(readFileSync(old, 'utf8')).toBe(readFileSync(fresh, 'utf8'));
  });

  it('to call a fit of separable classes converged', async () => {
    const stderr = expect.stringMatching(/separa.*--l2/s);
    expect(await cli('fit', file('x,y\n1,a\n2,a\n3,b\n4,b\n'))).toMatchObject({ code: 4, stderr });
  });
});
