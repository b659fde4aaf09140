import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { CONVERGED, command, file, json, near, savedPath } from './support.js';

// y = 3 + 2a − b/2 on orthogonal columns of variance 1, so w = softThreshold(w*, l1) / (1 + l2).
const PLANE = `a,b,y\n${'-1,-1,1.5\n1,-1,5.5\n-1,1,0.5\n1,1,4.5\n'.repeat(3)}`;
// With no penalty, a fit gives each group's own statistic.
const COUNTS = 'x,y\n0,1\n0,1\n0,1\n0,9\n1,6\n1,6\n1,6\n1,6\n';
const ANSWERS = 'x,y\n0,no\n0,no\n0,no\n0,yes\n1,no\n1,yes\n1,yes\n1,yes\n';
const CLASSES = 'x,y\n0,a\n0,b\n0,c\n0,c\n1,a\n1,b\n1,b\n1,c\n';
const LINE = 'x,y\n1,3\n2,5\n4,9\n';
const LIBSVM = '3 1:1\n5 1:2\n9 1:4\n';
const COUNT = expect.any(Number);
const LN3 = Math.log(3);

const words = (flags: string) => flags.split(' ').filter(Boolean);
const fitted = (content: string | Buffer, flags = '', ...more: string[]) =>
  json('fit', file(content, '.txt'), ...words(flags), ...more);
const model = (intercept: number, ...weights: number[]) => ({
  intercept: near(intercept),
  weights: near(weights),
});

async function saved(content: string) {
  const path = file(undefined, '.json');
  await fitted(content, '--out', path);
  return path;
}

/** Each holds y = 1 + 2x, for a reader that obeys the flags. */
const INPUTS: [string, string | Buffer][] = [
  ['--format csv', LINE],
  ['--format tsv', LINE.replaceAll(',', '\t')],
  ['--delimiter :', LINE.replaceAll(',', ':')],
  ['--delimiter tab', LINE.replaceAll(',', '\t')],
  ['--decimal ,', 'x;y\n1,000;3\n2,000;5\n4,000;9\n'],
  ['--encoding utf-16le', Buffer.from(LINE, 'utf16le')],
  ['--header', LINE],
  ['--skip-lines 2', `p,q\n7,7\n${LINE}`],
  ['--comment %', `${LINE}%7,7\n`],
  ['--ignore id', 'id,x,y\n5,1,3\n1,2,5\n2,4,9\n'],
];

describe('fit', () => {
  it('prints the result and the model as JSON', async () => {
    expect(await fitted(PLANE)).toMatchObject({
      ...CONVERGED,
      ...model(3, 2, -0.5),
      ...{ loss: 'squared', l2: 0, l1: 0, rows: 12, columns: 2, backend: 'float64' },
      ...{ seconds: expect.any(Number), target: 'y', features: ['a', 'b'] },
    });
  });

  it.each([
    ['--target x', LINE, { target: 'x', ...model(-0.5, 0.5) }],
    ['-t x', LINE, { target: 'x' }],
    ['--l2 1', PLANE, { l2: 1, ...model(3, 1, -0.25) }],
    ['--l1 1', PLANE, { l1: 1, ...model(3, 1, 0) }],
    ['--no-intercept', COUNTS, model(0, 6)],
    ['--loss squared', COUNTS, model(3, 3)],
    ['--loss poisson', COUNTS, { loss: 'poisson', ...model(LN3, Math.LN2) }],
    ['--loss huber --huber-delta 3', COUNTS, { huberDelta: 3, ...model(2, 4) }],
    ['', ANSWERS, { loss: 'logistic', labels: ['no', 'yes'], ...model(-LN3, 2 * LN3) }],
    ['--loss squared-hinge', ANSWERS, model(-0.5, 1)],
    ['', CLASSES, { loss: 'softmax', intercept: { length: 3 }, weights: [{ length: 3 }] }],
    ['--class-weight yes=3,no=1', ANSWERS, model(0, 2 * LN3)],
    ['--class-weight balanced', `${ANSWERS}0,no\n0,no\n0,no\n1,no\n`, model(-LN3, 2 * LN3)],
    ['--sample-weight w', 'w,x,y\n3,0,0\n1,0,4\n1,1,5\n', model(1, 4)],
    ['--columns b --target y', PLANE, { features: ['b'], ...model(3, -0.5) }],
    ['--text-columns x', COUNTS, { features: ['x=1'], ...model(3, 3) }],
    ['--text-columns x --l2 1', COUNTS, { features: ['x=0', 'x=1'], ...model(4.5, -0.5, 0.5) }],
    ['--number-columns x', 'x,y\n01,3\n02,5\n04,9\n', model(1, 2)],
    ['--no-header', LINE.slice(4), { rows: 3, target: 'column 2', ...model(1, 2) }],
    ['--header', LINE.slice(4), { rows: 2, target: '3', ...model(1, 2) }],
    ['--format libsvm', LIBSVM, { indexBase: 1, ...model(1, 2) }],
    ['--index-base 0', LIBSVM, { indexBase: 0, ...model(1, 0, 2) }],
    ['--backend float64', LINE, { backend: 'float64', ...model(1, 2) }],
    ['--backend wasm', LINE, { backend: 'wasm', ...model(1, 2) }],
    ['--backend cpu', LINE, { backend: 'cpu', ...model(1, 2) }],
    ['--max-iterations 0 --allow-unconverged', ANSWERS, { status: 'max-iterations' }],
    ['--max-seconds 1e-9 --allow-unconverged', ANSWERS, { status: 'max-time' }],
    [
      '--mpi',
      LIBSVM,
      { ranks: 1, traffic: { calls: COUNT, bytes: COUNT, vectors: COUNT }, ...model(1, 2) },
    ],
    ...INPUTS.map(([flags, content]) => [flags, content, model(1, 2)]),
  ])("takes '%s' (%#)", async (flags, content, expected) => {
    expect(await fitted(content, flags)).toMatchObject(expected);
  });

  it.each([
    ['--cv', ({ l1, l2 }) => l1 === 0 && l2 > 0],
    ['--cv 3 --l2 0.5,2', ({ l2 }) => l2 === 0.5],
    ['--cv 2 --l2 auto', ({ l1, l2 }) => l1 === 0 && l2 > 0],
    ['--cv 2 --l1 auto', ({ l1, l2 }) => l1 > 0 && l2 === 0],
    ['--cv 2 --l1-ratio 0.75', ({ l1, l2 }) => Math.abs(l1 / l2 - 3) < 1e-6],
  ])('cross-validates with %s', async (flags, isAsAsked) => {
    const { crossValidation, l1, l2, weights } = await fitted(PLANE, flags);
    const [best] = crossValidation.sort((a, b) => a.loss - b.loss);
    expect(best).toMatchObject({ l1, l2, standardError: expect.any(Number), converged: true });
    expect(best).toSatisfy(isAsAsked);
    expect(weights[0]).toBeCloseTo((2 - l1) / (1 + l2), 4);
  });

  it('holds rows out, by the seed', async () => {
    const squares = `x,y\n${Array.from({ length: 12 }, (_, x) => `${x},${x * x}\n`).join('')}`;
    const split = async (seed: string) =>
      (await fitted(squares, '--holdout 0.25 --seed', seed)).metrics;
    const first = await split('1');
    expect(first).toMatchObject({ training: { rows: 9 }, holdout: { rows: 3 } });
    expect(await split('1')).toEqual(first);
    expect(await split('2')).not.toEqual(first);
  });

  const deviance = near(1.5 * LN3);
  const logLoss = near(-0.75 * Math.log(0.75) - 0.25 * Math.log(0.25));
  it.each([
    ['', COUNTS, { rmse: near(Math.sqrt(6)), mae: near(1.5), r2: near(1 - 6 / 8.25) }],
    ['--loss poisson', COUNTS, { deviance }],
    ['', ANSWERS, { accuracy: near(0.75), logLoss, auc: near(0.75) }],
  ])('scores a --test file (%#)', async (flags, content, scores) => {
    const { metrics } = await fitted(content, flags, '--test', file(content));
    expect(metrics).toMatchObject({ training: scores, test: { rows: 8, ...scores } });
  });

  it('reads a --test file with --rename and --allow-unseen', async () => {
    const test = file('town,y\nUlm,3\nKöln,1\n');
    const flags = '--rename town=city --allow-unseen --test';
    const { metrics } = await fitted('city,y\nBonn,1\nUlm,3\nUlm,3\n', flags, test);
    expect(metrics.test).toMatchObject({ rows: 2, rmse: near(0) });
  });

  it.each(['-q', '--quiet'])('prints a summary, and with %s no notes', async (flag) => {
    const path = file(`A title\n${PLANE}`);
    const stdout = expect.stringContaining('-0.5');
    const stderr = expect.stringMatching(/\S/);
    expect(await command('fit', path)).toEqual({ code: 0, stdout, stderr });
    expect(await command('fit', path, flag)).toEqual({ code: 0, stdout, stderr: '' });
  });

  it('reads a list of LIBSVM files as one', async () => {
    const list = ['3 1:1\n', '5 1:2\n9 1:4\n'].map((part) => file(part, '.svm'));
    expect(await json('fit', ...list)).toMatchObject({ rows: 3, ...model(1, 2) });
  });

  it.each([
    [
      'libsvm.checkpoint',
      '+1 1:0.5 2000000:2\n-1 2:1.5\n+1 1:1 2:0 2000000:-0.25\n-1 1:-1 2000000:1\n' +
        '-1 2:0.1 2000000:4\n+1 2:-2\n+1 1:-0.3\n-1 1:0.7 2:0.7\n',
      '--loss logistic --l2 0.1 --class-weight 1=2,-1=1 --lower-bound 2=-0.5 --holdout 0.25',
      { indices: [0, 1, 1999999], ...model(1.7373, 0.996, -0.5, -0.759) },
    ],
    [
      'table.checkpoint',
      'x,k,w,y\n0,p,1,a\n0,q,2,b\n0,p,1,c\n0,q,1,c\n1,p,0.5,a\n1,q,1,b\n1,p,1,b\n1,q,3,c\n',
      '--sample-weight w --l2 1,0.1 --cv 2',
      {
        intercept: near([-0.7061, 0.1953, 0.5107]),
        crossValidation: [{ loss: near(1.6227) }, { loss: near(2.2256) }],
      },
    ],
  ])(
    'resumes from the saved %s, and removes it at the end',
    async (name, content, flags, point) => {
      const path = file(readFileSync(savedPath(name)));
      const resumed = (more: string) => fitted(content, `${flags} ${more} --checkpoint`, path);
      expect(await resumed('--max-iterations 0 --allow-unconverged')).toMatchObject(point);
      const { value } = await fitted(content, flags);
      expect(await resumed('')).toMatchObject({ ...CONVERGED, value: near(value, 5) });
      expect(existsSync(path)).toBe(false);
    },
  );

  it('saves with -o', async () => {
    const path = file(undefined, '.json');
    await fitted(LINE, '-o', path);
    expect(JSON.parse(readFileSync(path, 'utf8'))).toMatchObject({
      format: 'tfjs-cg-linear-model',
      input: { format: 'table', target: 'y', predictors: [{ name: 'x', kind: 'number' }] },
      weights: near([2]),
    });
  });
});

describe('predict', () => {
  it.each([
    ...INPUTS.map(([flags, content]) => [flags, LINE, content]),
    ['--rename u=x', LINE, 'u\n1\n2\n4\n'],
    ['--no-header', LINE.slice(4), '1\n2\n4\n'],
    ['--format libsvm --index-base 0', LIBSVM, '0 0:1\n0 0:2\n0 0:4\n'],
    ['--allow-unseen -q', 'k,y\na,3\nb,5\nc,9\nc,9\n', 'k\nnew\nb\nc\n'],
    ['--quiet', LINE, LINE],
  ])('takes %s', async (flags, training, content) => {
    const args = [await saved(training), file(content, '.txt'), ...words(flags)];
    expect(await json('predict', ...args)).toMatchObject({ predictions: near([3, 5, 9]) });
  });

  it.each([
    ['-p', '-o'],
    ['--probabilities', '--out'],
  ])('writes CSV, with %s and %s', async (probabilities, out) => {
    const args = ['predict', await saved(ANSWERS), file('x\n0\n1\n')];
    expect((await command(...args)).stdout).toBe('prediction\nno\nyes\n');
    const path = file();
    expect(await command(...args, probabilities, out, path)).toMatchObject({ code: 0, stdout: '' });
    const [header, first] = readFileSync(path, 'utf8').split('\n');
    expect(header).toBe('prediction,probability_no,probability_yes');
    expect(first.split(',').slice(1).map(Number)).toEqual(near([0.75, 0.25]));
  });
});

describe('the exit code', () => {
  it.each(['-h', '--help', 'help fit', 'fit --help', 'predict -h', '-V', '--version'])(
    'is 0 for %s',
    async (args) => {
      const shown = /-V|version/.test(args) ? /^\d+\.\d+\.\d+/ : /tfjs-cg/;
      const stdout = expect.stringMatching(shown);
      expect(await command(...words(args))).toMatchObject({ code: 0, stdout });
    },
  );

  it.each(['webgpu', 'tfjs-node', 'tfjs-node-gpu'])(
    'is 0 for help on --backend %s',
    async (name) => {
      // The choice is checked, and the backend, which may not be installed, is not started.
      expect((await command('fit', '--backend', name, '--help')).code).toBe(0);
    },
  );

  const houses = savedPath('table-reference.model');
  it.each([
    [2, 'an unknown command', () => ['no-such-command']],
    [2, 'an unknown flag', () => ['fit', file(LINE), '--no-such-flag']],
    [2, 'an unknown backend', () => ['fit', '--backend', 'no-such-backend', '--help']],
    [2, 'a negative penalty', () => ['fit', file(LINE), '--l2', '-1']],
    [3, 'a missing file', () => ['fit', file()]],
    [3, 'a malformed file', () => ['fit', file(`${LINE}1,2,3\n`)]],
    [3, 'a file that is no model', () => ['predict', file('{}', '.json'), file(LINE)]],
    [3, 'an unseen category', () => ['predict', houses, file('area,city\n1,Rome\n')]],
    [5, 'an output in no folder', () => ['fit', file(LINE), '--out', join(file(), 'model.json')]],
  ])('is %i for %s', async (code, _, args) => {
    const stderr = expect.stringMatching(/\S/);
    expect(await command(...args())).toEqual({ code, stdout: '', stderr });
  });

  it('is 4 for a fit that stops short, which replaces no file', async () => {
    const args = ['fit', file(ANSWERS), '--max-iterations', '0', '--json', '--out'];
    const [fresh, taken] = [file(undefined, '.json'), file('old', '.json')];
    const { code, stdout } = await command(...args, fresh);
    expect([code, JSON.parse(stdout).converged, existsSync(fresh)]).toEqual([4, false, true]);
    expect((await command(...args, taken)).code).toBe(4);
    expect(readFileSync(taken, 'utf8')).toBe('old');
  });

  it("is the process's, which reads - from standard input", () => {
    const main = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));
    const args = ['--import=tsx', main, 'fit', '-', '--json', '--max-iterations', '0'];
    const { status, stdout } = spawnSync(process.execPath, args, { input: ANSWERS });
    expect([status, JSON.parse(String(stdout)).rows]).toEqual([4, 8]);
  });
});
