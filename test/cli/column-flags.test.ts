import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { cli, csv, expectRefusal, file, HOUSES, json, near, saved } from './support.js';

// Orthonormal columns, so each weight is its own soft threshold of 3 or −1, over 1 + l2, and clipped.
const CORNERS = [1, -1, 1, -1].flatMap((a) => [1, -1].map((b) => [a, b, 3 * a - b + 5]));
const plane = csv('A,B,y', CORNERS);
const planeAsLibsvm = file(
  CORNERS.map(([a, b, y]) => `${y} 1:${a} 2000000000:${b}\n`).join(''),
  '.svm',
);
const houses = file(HOUSES);

describe('--offset', () => {
  // Rates of 2 and 3 a year.
  const rows = [
    [0, 1, 2],
    [0, 3, 6],
    [1, 2, 6],
    [1, 4, 12],
  ].map(([x, years, claims]) => [x, claims, Math.log(years)]);
  const policies = csv('x,claims,Log Years', rows);
  const flags = ['--loss', 'poisson', '--offset', 'log years'];

  it('is added to the margin in the fit and in its scores', async () => {
    const report = await json('fit', policies, ...flags, '--test', policies);
    expect(report).toMatchObject({ target: 'claims', offset: 'Log Years', features: ['x'] });
    expect([report.intercept, ...report.weights]).toEqual(near([Math.LN2, Math.log(1.5)], 6));
    expect([report.metrics.training.rmse, report.metrics.test.rmse]).toEqual(near([0, 0], 5));
  });

  it('is remembered for predict, in a file that older releases refuse', async () => {
    const model = await saved(policies, ...flags);
    expect(JSON.parse(readFileSync(model, 'utf8')).version).toBe(2);
    const later = csv('time,x', [[Math.log(10), 1]]);
    const { predictions } = await json('predict', model, later, '--rename', 'time=Log Years');
    expect(predictions).toEqual(near([30], 4));
    await expectRefusal(['predict', model, later], 3, /Log Years/);
  });
});

describe('factors and bounds', () => {
  it.each([
    ['--l1 0.5 --penalty-factor a=0,b=1.5', [3, -0.25]],
    ['--l2 1 --penalty-factor 0 --penalty-factor A=2', [1, -1]],
    ['--lower-bound 0', [3, 0]],
    ['--lower-bound 0 --lower-bound b=none --upper-bound a=0.1', [0.1, -1]],
    ['--lower-bound -0.5', [3, -0.5]],
  ])('follow %s', async (flags, weights) => {
    expect((await json('fit', plane, ...flags.split(' '))).weights).toEqual(near(weights, 6));
  });

  it('hold in cross-validation', async () => {
    const flags = '--l1 auto --cv 8 --penalty-factor a=0 --upper-bound a=2'.split(' ');
    const { weights, crossValidation } = await json('fit', plane, ...flags);
    expect([weights[0], crossValidation[0].l1]).toEqual([2, expect.closeTo(1, 3)]);
  });

  it('name a text column, or one of its categories', async () => {
    const free = await json('fit', houses, '--l2', '1e9', '--penalty-factor', 'city=0,area=0');
    expect(free).toMatchObject({
      features: ['Area', 'City=Köln', 'City=Ulm'],
      weights: near([2, 10, 30], 5),
    });
    const { weights } = await json('fit', houses, '--upper-bound', 'city=ulm=7,city=-20');
    expect(weights.slice(1)).toEqual([-20, 7]);
  });

  it("name a LIBSVM file's indices, used or not", async () => {
    const report = await json('fit', planeAsLibsvm, '--lower-bound', '5=1,2000000000=-0.5');
    expect(report).toMatchObject({ indices: [0, 4, 2e9 - 1], weights: near([3, 1, -0.5], 6) });
  });

  it.each([
    [plane, '--penalty-factor a=0', /needs a penalty/],
    [plane, '--l2 1 --penalty-factor a=-1', /factors of 0 or more/],
    [plane, '--lower-bound a=0,5', /decimal points/],
    [plane, '--lower-bound y=0', /names 'y', which is not a feature. The features are 'A'/],
    [plane, '--lower-bound b=2 --upper-bound 1', /bounds of 'B' are crossed/],
    [plane, '--lower-bound 2 --upper-bound 1', /bounds of 'A' are crossed/],
    [plane, '--offset y --target y', /only one of/],
    [plane, '--offset a --loss softmax', /--offset does not work with the softmax loss/],
    [houses, '--lower-bound city=bonn=0', /reference category/],
    [planeAsLibsvm, '--lower-bound 0=1', /indices 1 to 2000000000/],
    [planeAsLibsvm, '--offset a', /--offset does not apply/],
  ])('are refused when wrong (%#)', (path, flags, message) =>
    expectRefusal(['fit', path, ...flags.split(' ')], 2, message),
  );
});

it('a huge index costs nothing to fit, save or predict', async () => {
  const model = file(undefined, '.json');
  const { stdout } = await cli('fit', planeAsLibsvm, '--out', model);
  expect(stdout).toMatch(/index 2000000000 +-1\n/);
  expect(readFileSync(model).length).toBeLessThan(1000);
  const { predictions } = await json('predict', model, planeAsLibsvm);
  expect(predictions).toEqual(near(CORNERS.map(([, , y]) => y)));
});
