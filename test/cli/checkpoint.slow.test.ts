import { existsSync, linkSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { CheckpointFile } from '../../src/cli/checkpoint.js';
import { Ranks } from '../../src/cluster/ranks.js';
import { onRanks } from '../cluster/support.js';
import { chainLines, libsvmLines } from './libsvm-data.js';
import { cli, expectRefusal, file, fitOnRanks, HOUSES, json, near } from './support.js';

const words = (flags) => flags.split(' ').filter(Boolean);
const fresh = () => file(undefined, '.checkpoint');
const headerOf = (path) => JSON.parse(readFileSync(path, 'utf8').split('\n')[0]);
afterEach(() => vi.restoreAllMocks());

/** The checkpoint of a fit that stops short. */
async function stopped(args, iterations = 1) {
  const path = fresh();
  const { code, stderr } = await cli(
    'fit',
    ...args,
    '--checkpoint',
    path,
    '--max-iterations',
    `${iterations}`,
  );
  expect([code, stderr]).toEqual([4, expect.stringContaining(`goes on from ${path}.`)]);
  return path;
}

it('resumes on other ranks, of which only the first sees the file, and then removes it', async () => {
  const args = [file(chainLines(400), '.svm'), ...words('--l2 1e-4 --holdout 0.02')];
  const whole = await json('fit', ...args, '--checkpoint', fresh());
  const most = Math.floor(0.7 * whole.iterations);
  const path = await stopped(args, most);
  expect(headerOf(path).iterations).toBe(most);
  const { stdout, stderr } = await fitOnRanks(3, (rank) => [
    ...args,
    '--json',
    '--checkpoint',
    rank ? '/no/such/folder' : path,
  ]);
  const resumed = JSON.parse(stdout);
  expect(stderr).toContain(`Resuming from ${path}, after ${most} iterations`);
  expect(resumed.iterations).toBeLessThan(whole.iterations);
  expect(Math.abs(resumed.value / (await json('fit', ...args)).value - 1)).toBeLessThan(1e-6);
  expect(existsSync(path)).toBe(false);
});

it.each([
  ['classes', '--loss softmax --l1 0.01', '1:', '1:'],
  ['binary', '--loss logistic --l2 0.01 --upper-bound 1=0.1', / (?=[2-8]:)/g, ' 200000'],
])('restores the very point, for %s with %s', async (kind, flags, from, to) => {
  const args = [file(libsvmLines(kind).join('').replace(from, to), '.svm'), ...words(flags)];
  const limited = [...args, '--checkpoint', fresh(), '--allow-unconverged', '--max-iterations'];
  const { weights, intercept, indices } = await json('fit', ...limited, '2');
  const again = await json('fit', ...limited, '0');
  expect([again.indices, again.weights.flat(), [again.intercept].flat()]).toEqual([
    indices,
    near(weights.flat()),
    near([intercept].flat()),
  ]);
  expect(weights.flat().some(Boolean)).toBe(true);
});

it('resumes a table, on another backend', async () => {
  const args = [file(HOUSES), '--loss', 'poisson'];
  const resumed = await json(
    'fit',
    ...args,
    '--checkpoint',
    await stopped(args),
    '--backend',
    'cpu',
  );
  expect(resumed.weights).toEqual(near((await json('fit', ...args)).weights, 3));
});

it('keeps the scores of a cross-validation that a time limit ends', async () => {
  const args = [
    file(libsvmLines('binary').join(''), '.svm'),
    ...words('--loss logistic --cv 2 --l2 1,0.1,0.01'),
  ];
  const path = fresh();
  const { offer } = CheckpointFile.prototype;
  vi.spyOn(CheckpointFile.prototype, 'offer').mockImplementation(function (take) {
    if (take().scores.length === 2) vi.spyOn(performance, 'now').mockReturnValue(1e12);
    return offer.call(this, take);
  });
  expect((await cli('fit', ...args, '--checkpoint', path, '--max-seconds', '1e6')).code).toBe(4);
  vi.restoreAllMocks();
  const { scores } = headerOf(path);
  const [resumed, whole] = [
    await json('fit', ...args, '--checkpoint', path),
    await json('fit', ...args),
  ];
  expect(scores).toEqual(resumed.crossValidation.slice(0, 2));
  expect([resumed.l2, resumed.value]).toEqual([whole.l2, expect.closeTo(whole.value, 6)]);
});

it('scores again under a higher --max-iterations what stopped short of the lower', async () => {
  const args = [
    file(libsvmLines('binary').join(''), '.svm'),
    ...words('--loss logistic --cv 2 --l2 0.1,0.01'),
  ];
  const path = await stopped(args);
  expect(headerOf(path).scores).toMatchObject([{ converged: false }, { converged: false }]);
  const { crossValidation } = await json('fit', ...args, '--checkpoint', path);
  expect(crossValidation).toMatchObject([{ converged: true }, { converged: true }]);
});

describe('while it fits', () => {
  const point = { scores: [], coefficients: { weights: Float64Array.of(1), intercept: [0] } };
  const opened = async (path, terminal?) =>
    (
      await onRanks(1, (cluster) =>
        Ranks.run(cluster, {}, (ranks) =>
          CheckpointFile.open(ranks, path, { problem: {}, stored: { columns: 1 } }, terminal),
        ),
      )
    )[0];

  it.each([
    [0, 60],
    [10, 310],
  ])('saves at once, and if that takes %i s, at least every %i s', async (cost, gap) => {
    let seconds = 0;
    vi.spyOn(performance, 'now').mockImplementation(() => 1000 * seconds);
    const checkpoints = await opened(fresh());
    const times = [];
    for (; seconds < 2000; seconds += 10) {
      await checkpoints.offer(() => {
        times.push(seconds);
        seconds += cost;
        return point;
      });
    }
    expect(times[0]).toBe(0);
    expect(
      Math.max(...times.map((time, at) => (times[at + 1] ?? 2000) - time)),
    ).toBeLessThanOrEqual(gap);
    expect(cost * times.length).toBeLessThan(0.05 * 2000);
  });

  it('warns once if it cannot write, and saves no point that is not finite', async () => {
    const [tell, path] = [vi.fn(), fresh()];
    const lost = await opened(join(file(), 'gone'), { tell });
    for (const _ of [1, 2]) await lost.saveLast({ estimate: point.coefficients });
    expect(tell.mock.calls).toEqual([['warning', expect.stringMatching(/Cannot write.*goes on/)]]);
    await (await opened(path)).saveLast({
      estimate: { weights: Float64Array.of(NaN), intercept: [0] },
    });
    expect(existsSync(path)).toBe(false);
  });
});

describe('refuses, and leaves as it was,', () => {
  const lines = libsvmLines('binary');
  const data = file(lines.join(''), '.svm');
  const FLAGS = words('--loss logistic --l2 0.01');
  let made: Promise<Buffer>;
  const sample = () => (made ??= stopped([data, ...FLAGS]).then((path) => readFileSync(path)));

  async function expectKept(content, args, message) {
    const path = file(content);
    await expectRefusal(['fit', ...args, '--checkpoint', path], 3, message);
    expect(readFileSync(path)).toEqual(Buffer.from(content));
  }

  it.each([
    ['--l2 0.1', /"l2" was 0.01, and is now 0.1/],
    ['--l1 0.1', /"l1"/],
    ['--cv', /another fit/],
    ['--loss squared-hinge', /"loss"/],
    ['--no-intercept', /"intercept"/],
    ['--class-weight balanced', /"classWeight" was not given/],
    ['--penalty-factor 2=0', /"penaltyFactor"/],
    ['--lower-bound 0', /"lowerBound"/],
    ['--holdout 0.1', /"rows" was 90, and is now 81/],
    ['--index-base 0', /"columns"/],
  ])('the checkpoint of a fit without %s', async (flags, message) =>
    expectKept(await sample(), [data, ...FLAGS, ...words(flags)], message),
  );

  it.each([
    ['a value', lines.join('').replace(' 8:1', ' 8:1.001')],
    ['an index', lines.join('').replace(/^(-1) 2:/m, '$1 1:')],
    ['a label', lines.join('').slice(1)],
    ['the order', lines.toReversed().join('')],
  ])('that of data which differ in %s', async (_, text) =>
    expectKept(await sample(), [file(text, '.svm'), ...FLAGS], /the data differ/),
  );

  const edited = (from, to) => (bytes) =>
    Buffer.from(bytes.toString('latin1').replace(from, to), 'latin1');
  it.each([
    [/it is empty/, () => ''],
    [/cut short/, (bytes) => bytes.subarray(0, 9)],
    [/cut short/, (bytes) => bytes.subarray(0, 90)],
    [/checksum/, (bytes) => bytes.subarray(0, -8)],
    [/checksum/, (bytes) => Buffer.concat([bytes, Buffer.of(10)])],
    [/checksum/, (bytes) => bytes.map((byte, at) => byte ^ Number(at === bytes.length - 20))],
    [/checksum/, edited('"iterations":1', '"iterations":2')],
    [/version 2, newer/, edited('"version":1', '"version":2')],
    [/not a tfjs-cg checkpoint/, () => HOUSES],
    [/not a tfjs-cg checkpoint/, () => '{"format":"tfjs-cg-linear-model"}'],
  ])('a file of which it says %s', async (message, damage) =>
    expectKept(damage(await sample()), [data, ...FLAGS], message),
  );

  it.skipIf(process.platform === 'win32')('an input or --out under any name', async () => {
    const refused = (path, message, ...more) =>
      expectRefusal(['fit', data, '--checkpoint', path, ...more], 2, message);
    const [hard, soft, out, toOut, test] = [fresh(), fresh(), fresh(), fresh(), file('1 1:1\n')];
    linkSync(data, hard);
    symlinkSync(data, soft);
    symlinkSync(basename(out), toOut);
    for (const path of [data, hard, soft, test])
      await refused(path, /overwrite an input/, '--test', test);
    for (const path of [`${dirname(out)}/./${basename(out)}`, toOut]) {
      await refused(path, /the file of --out/, '--out', out);
      await refused(out, /the file of --out/, '--out', path);
    }
    writeFileSync(out, 'old');
    await refused(toOut, /the file of --out/, '--out', out);
    await refused('-', /needs a file/);
    await refused('/dev/null', /a device or a pipe/);
    await expectRefusal(
      ['fit', data, '--checkpoint', join(fresh(), 'a')],
      5,
      /another --checkpoint/,
    );
  });
});
