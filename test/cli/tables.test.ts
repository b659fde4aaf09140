// Tables as they come: gaps, dates, spellings, identifiers, and a second file unlike the first.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { range } from '../fixtures/numbers.js';
import { cli, csv, expectRefusal, file, HOUSES, json, near, saved } from './support.js';

/** Runs a command that must succeed, and gives its JSON with what it told. */
async function told(...args: string[]) {
  const { code, stdout, stderr } = await cli(...args, '--json');
  expect(code, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}
const fitted = (content: string, ...flags: string[]) => told('fit', file(content), ...flags);
const predicted = (model: string, content: string, ...flags: string[]) =>
  told('predict', model, file(content), ...flags);
const contents = (model: string) => JSON.parse(readFileSync(model, 'utf8'));

describe('missing values', () => {
  const MISSING = 'x,g,y\n1,a,3\nNA,b,5\n3,,6\n4,a,9\n5,b,10\n6,a,NA\n7,b,15\n8,a,16\n';
  // y = 1 + 2x, and 20 where x is missing.
  const GAPS = 'x,y\n1,3\n2,5\n,20\n6,13\n';

  it('are filled or left out, with one note of the counts', async () => {
    const { rows, features, stderr } = await fitted(MISSING, '-t', 'y');
    expect([rows, features]).toEqual([7, ['x', 'x=(missing)', 'g=b', 'g=(missing)']]);
    expect(stderr).toMatch(/^note: .*1 row with no 'y';.*mean.*'x' \(1\);.*'g' \(1\)\.\n$/);
  });

  it('make no class of NA, but do of None and -', async () => {
    const { labels, rows, stderr } = await fitted('x,y\n1,yes\n2,no\n3,NA\n4,yes\n5,no\n6,yes\n');
    expect([labels, rows]).toEqual([['no', 'yes'], 5]);
    expect(stderr).toContain("1 row with no 'y'");
    const kept = await fitted('x,y\n1,None\n2,-\n3,+\n4,None\n5,-\n', '--l2', '1');
    expect(kept.labels).toEqual(['+', '-', 'None']);
  });

  it('are filled in new rows as in the fit', async () => {
    const model = await saved(file(GAPS));
    expect(contents(model)).toMatchObject({ version: 2, input: { predictors: [{ fill: 3 }] } });
    const { predictions, stderr } = await predicted(model, 'id,x\na,NA\nb,4\n');
    expect(predictions).toEqual(near([20, 9]));
    expect(stderr).toContain("mean for 'x' (1)");
  });

  it('take the mean and the commonest category if the fit had none, in a file of version 1', async () => {
    const model = await saved(file(`${HOUSES}7,Ulm,49\n`));
    expect(contents(model).version).toBe(1);
    const { predictions } = await predicted(model, 'area,city\n,Bonn\n1,\n1,NA\n');
    expect(predictions).toEqual(near([13, 37, 37]));
  });

  it('are dropped or refused on request', async () => {
    expect(await fitted(MISSING, '--missing', 'drop')).toMatchObject({ rows: 5, columns: 2 });
    await expectRefusal(['fit', file(MISSING), '--missing', 'error'], 3, /line 3.*missing/);
    const model = await saved(file(GAPS));
    const rows = 'id,x\na,NA\nb,4\n';
    expect(await predicted(model, rows, '--missing', 'drop', '--keep', 'id')).toMatchObject({
      predictions: near([9]),
      kept: { id: ['b'] },
    });
    await expectRefusal(['predict', model, file(rows), '--missing', 'error'], 3, /line 2/);
    const strict = await saved(file(HOUSES), '--missing', 'error');
    await expectRefusal(['predict', strict, file('area,city\n,Ulm\n')], 3, /line 2.*missing/);
  });

  it('are filled from the fitted rows alone', async () => {
    // With y = x and powers of 2, the mean of y tells which rows were fitted.
    const rows = range(12, (i) => [2 ** i, 2 ** i]);
    const model = await saved(csv('x,y', rows), '--holdout', '0.5', '--l1', '1e12');
    const { input, intercept } = contents(model);
    expect(input.predictors[0].fill).toBeCloseTo(intercept[0], 6);
    expect(input.predictors[0].fill).not.toBeCloseTo(4095 / 12, 1);
  });

  it('in the target leave rows that can still be predicted', async () => {
    const table = 'g,y\na,1\na,3\nb,7\nNA,4\nc,\n';
    expect((await fitted(table)).stderr).toMatch(
      /^note: .*\nnote: .*no 'y'; made .*'g' \(1\)\.\n$/,
    );
    const { predictions, stderr } = await predicted(await saved(file(table)), table);
    expect([predictions, stderr]).toEqual([
      near([2, 2, 7, 4, 4]),
      expect.stringContaining("('c')"),
    ]);
  });

  it('leave out a column that has nothing else', async () => {
    const { features, stderr } = await fitted('x,void,y\n1,,3\n2,NA,5\n4,,9\n');
    expect([features, stderr]).toEqual([['x'], expect.stringContaining("Left out 'void'")]);
  });
});

describe('dates', () => {
  it.each([
    ['2020-02-27', '2020-02-28', '2020-03-01', '2020-03-08'],
    ['27/02/2020', '28/02/2020', '01/03/2020', '08/03/2020'],
    ['2/27/2020', '2/28/2020', '3/1/2020', '3/8/2020'],
    ['Feb 27 2020', 'Feb 28 2020', 'Mar 1 2020', '2020-03-08T01:00:00+01:00'],
  ])('such as %s are one number, in days', async (first, second, fourth, eleventh) => {
    const model = await saved(file(`day,y\n${first},1\n${second},2\n${fourth},4\n`));
    expect(contents(model)).toMatchObject({ version: 2, weights: near([1]) });
    expect((await predicted(model, `day\n${eleventh}\n`)).predictions).toEqual(near([11], 6));
  });

  it('that are ambiguous need --date-order', async () => {
    const table = 'day,y\n01/02/2021,0\n01/03/2021,28\n';
    await expectRefusal(['fit', file(table)], 3, /01\/02\/2021.*--date-order/);
    expect((await fitted(table, '--date-order', 'dmy')).weights).toEqual(near([1]));
    const model = await saved(file(table), '--date-order', 'dmy');
    await expectRefusal(['predict', model, file('day\n02/13/2021\n')], 3, /--date-order/);
    const { predictions } = await predicted(model, 'day\n02/13/2021\n', '--date-order', 'mdy');
    expect(predictions).toEqual(near([12], 6));
  });

  it('stay categories on request', async () => {
    const table = 'day,y\n2020-01-01,1\n2020-01-02,2\n2020-01-02,2\n';
    expect((await fitted(table, '--text-columns', 'day')).features).toEqual(['day=2020-01-02']);
  });
});

describe('spellings', () => {
  it('of a boolean match', async () => {
    const training = 'x,flag,y\n1,True,3\n2,False,5\n3,True,6\n4,False,9\n5,True,10\n';
    const model = await saved(file(training));
    const { predictions } = await predicted(model, 'x,flag\n1,True\n2,False\n');
    expect((await predicted(model, 'x,flag\n1,TRUE\n2,FALSE\n')).predictions).toEqual(predictions);
  });

  it('of a numeric category match, in the fit too', async () => {
    const model = await saved(file('k,y\n1,3\n1.0,3\n2,5\n2,5\n'), '--text-columns', 'k');
    expect(contents(model).columns).toBe(1);
    expect((await predicted(model, 'k\n2.0\n1.00\n')).predictions).toEqual(near([5, 3]));
  });

  it('of a label match in --test', async () => {
    const test = file('x,y\n0,FALSE\n9,TRUE\n');
    const { metrics } = await fitted('x,y\n1,False\n2,True\n', '--l2', '1', '--test', test);
    expect(metrics.test.accuracy).toBe(1);
  });
});

describe('identifiers', () => {
  const people = csv(
    'name,x,y',
    range(30, (i) => [`person ${i % 25}`, i % 7, 2 * (i % 7)]),
  );

  it('of text are left out with a note, unless named', async () => {
    const { features, stderr } = await told('fit', people);
    expect([features, stderr]).toEqual([['x'], expect.stringMatching(/'name'.*--text-columns/)]);
    expect((await told('fit', people, '--text-columns', 'name')).columns).toBe(25);
  });

  it.each([
    ['row.names', (i: number) => i + 1],
    ['n', (i: number) => i],
    ['customerId', (i: number) => 7000 + ((i * i) % 101)],
  ])('of numbers, such as %s, draw a warning', async (name, id) => {
    const table = csv(
      `${name},x,y`,
      range(25, (i) => [id(i), (7 * i) % 11, i % 3]),
    );
    expect((await told('fit', table, '-q')).stderr).toMatch(`warning: ${table}: column '${name}'`);
    expect((await told('fit', table, '-q', '--number-columns', name)).stderr).toBe('');
  });
});

describe('predict reads a file as the fit did:', () => {
  it('its decimal mark', async () => {
    const model = await saved(file('area;price\n1.150,5;30\n980,25;25\n1.200,5;32\n2.400,75;61\n'));
    const [first] = (await predicted(model, 'area\n1.200\n2.400\n')).predictions;
    expect(first).toBeCloseTo(31.19, 2);
    expect(await predicted(model, 'area\n1200.0\n')).toMatchObject({
      predictions: [first],
      stderr: expect.stringContaining('The fit had a comma'),
    });
    const point = await saved(file('x,y\n0.5,1\n1.5,3\n'));
    expect((await predicted(point, 'x,id\n"1,200",a\n')).predictions).toEqual(near([2400], 6));
  });

  it.each([
    ['5%,10\n7.5%,15\n12%,24\n9%,18.5', '5', /warning: .*'rate' has no unit here.* in %/],
    ['$5,10\n$7,15', '€5', /warning: .*'rate' is in € here.* in \$/],
    ['5,10\n7,15', '5%', /warning: .*'rate' is in % here/],
    ['5%,10\n7%,15', '6%', /^$/],
  ])('its units (%#)', async (training, cell, message) => {
    const model = await saved(file(`rate,y\n${training}\n`));
    expect((await predicted(model, `rate\n${cell}\n`, '-q')).stderr).toMatch(message);
  });

  it("the target's place, with no header", async () => {
    const training = file('3,1,5,7\n5,2,3,1\n6,3,8,4\n9,4,1,9\n10,5,6,2\n');
    const model = await saved(training, '--target', 'column 1', '--ignore', 'column 4');
    for (const rows of [
      '1,5,7\n2,3,1\n',
      '0,1,5,7\n0,2,3,1\n',
      '1,5\n2,3\n',
      'column 3,column 2\n5,1\n3,2\n',
    ]) {
      expect((await predicted(model, rows)).predictions).toEqual(near([2.93, 5.06], 2));
    }
    await expectRefusal(['predict', model, file('1\n2\n')], 3, /1 column.*had 4.*--rename/);
    const moved = await predicted(model, '5,1\n', '--rename', '2=column 2,1=column 3');
    expect(moved.predictions).toEqual(near([2.93], 2));
  });

  it('a header of numbers', async () => {
    const model = await saved(file('0,1,target\n1.5,2.5,4\n2.5,1.5,4\n3.5,7.5,11\n'), '--header');
    expect((await predicted(model, '0,1\n2,3\n')).predictions).toEqual(near([5]));
    await expectRefusal(['predict', model, file('0,7\n2,3\n')], 3, /no column '1'/);
  });
});

describe('a warning reaches the terminal', () => {
  it.each([
    [
      'g,x,y\na,1,no\na,2,yes\na,3,no\na,4,yes\na,5,yes\nb,1,no\nb,4,no\n',
      /: Some rows.*separable.*--l2/,
    ],
    [
      'a,b,total,y\n1,2,3,5\n2,1,3,6\n3,5,8,11\n4,2,6,12\n5,7,12,18\n6,1,7,14\n',
      /'total' follows from 'a', 'b'/,
    ],
    ['a,c,y\n1,7,5\n2,7,6\n4,7,6\n', /'c' is constant/],
    ['a,b,c,y\n1,7,3,5\n2,5,1,6\n', /2 rows cannot determine/],
  ])('of weights that are arbitrary (%#)', async (table, message) => {
    expect((await fitted(table, '-q')).stderr).toMatch(new RegExp(`^warning.*${message.source}`));
    expect((await fitted(table, '-q', '--l2', '1')).stderr).toBe('');
  });

  it('of labels that the fit did not see', async () => {
    const test = file('x,y\n1,low.\n5,high.\n');
    const training = 'x,y\n1,low\n2,high\n3,low\n4,high\n5,high\n0,low\n';
    const { stderr } = await fitted(training, '-q', '--test', test);
    expect(stderr).toMatch(/^warning: .*2 rows.*'low\.', 'high\.'/);
  });

  it('of a penalty that separable classes needed', async () => {
    const table = csv(
      'x,y',
      range(20, (i) => [i / 2, i < 10 ? 'a' : 'b']),
    );
    const { l2, metrics, stderr } = await told('fit', table, '-q');
    expect([l2, metrics.training.accuracy]).toEqual([1 / 20, 1]);
    expect(stderr).toMatch(/^warning: .*separable.*--l2/);
    expect((await cli('fit', table, '--l2', '0')).code).toBe(4);
  });
});

describe('the command', () => {
  it('prints the training score of a plain fit', async () => {
    const { stdout } = await cli('fit', file('x,y\n0,0\n0,2\n1,2\n1,4\n'));
    expect(stdout).toMatch(/RMSE +MAE +R²\ntraining +4 +1 +1 +0\.5\n/);
  });

  it('names columns by position', async () => {
    const report = await fitted('y,id,x\n3,9,1\n5,2,2\n9,7,4\n', '-t', '1', '--ignore', '2');
    expect(report).toMatchObject({ target: 'y', features: ['x'], weights: near([2]) });
  });

  it('keeps columns as they were written', async () => {
    const model = await saved(file('x,y\n0,a\n0,a\n9,b\n'), '--l2', '1');
    const rows = file('id,x,note\n007,-1.50,"a,b"\n8,9,=1+1\n9,9,\n');
    const { stdout } = await cli('predict', model, rows, '--keep', 'note,1,x');
    expect(stdout).toBe(`note,id,x,prediction\n"a,b",007,-1.50,a\n'=1+1,8,9,b\n,9,9,b\n`);
    await expectRefusal(['predict', model, rows, '--keep', 'key'], 3, /no column.*key/);
  });

  it('fits the only row of a class, under --holdout', async () => {
    const table = 'x,y\n1,a\n2,a\n3,b\n4,b\n5,c\n';
    const { labels, metrics } = await fitted(table, '--l2', '1', '--holdout', '0.5');
    expect([labels.length, metrics.holdout.rows]).toEqual([3, 2]);
  });

  it.each([
    [
      '0,1,target\n1.5,2.2,a\n2.5,1.1,b\n3.1,7.2,a\n4.2,3.3,b\n5.5,2.4,a\n1.1,0.4,b\n',
      { rows: 6, labels: ['a', 'b'], features: ['0', '1'] },
    ],
    [
      '"x" "g" "y"\n"1" 1.5 "a" 3\n"2" 2.5 "b" 5.5\n"3" 3 "a" 6\n"4" 4.2 "b" 9\n"5" 5 "a" 10.1\n',
      { rows: 5, target: 'y', features: ['x', 'g=b'] },
    ],
    [
      'x,y\n" $5.00 ",1\n" $-   ",2\n" $9.00 ",1.5\n" $(12.00)",3\n',
      // Σ(x − x̄)y / Σ(x − x̄)², with x = (5, 0, 9, −12).
      { rows: 4, features: ['x'], weights: near([-21.25 / 249]) },
    ],
  ])('fits what pandas, R and a spreadsheet write (%#)', async (table, expected) => {
    expect(await told('fit', file(table, '.txt'))).toMatchObject(expected);
  });

  it('fits two rows with a huge index in a small model', async () => {
    const rows = file('1 1:1 134217728:1\n-1 2:1\n', '.svm');
    const model = await saved(rows, '--loss', 'logistic', '--l2', '0.1');
    expect(readFileSync(model).length).toBeLessThan(1000);
    expect((await json('predict', model, rows)).predictions).toEqual([1, -1]);
  });
});
