import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { decodeModel, encodeModel } from '../../src/linear/model-file.js';
import { cli, cliOn, csv, expectRefusal, file, HOUSES, json, near, saved } from './support.js';

/** Saved by an earlier release from HOUSES. It must never be written again. */
const frozen = fileURLToPath(new URL('table-model-format-1.json', import.meta.url));
const frozenText = readFileSync(frozen, 'utf8');
const predictions = async (...args: string[]) => (await json('predict', ...args)).predictions;

function withInput(input: unknown) {
  return file(JSON.stringify(encodeModel(decodeModel(frozenText).estimate, input)), '.json');
}

describe('predict', () => {
  it('matches columns by name, whatever else the file holds', async () => {
    const table = file('note; CITY ;area\n;Ulm;0,5\nx;Bonn;10\n');
    expect(await predictions(frozen, table)).toEqual(near([36, 25]));
    const renamed = file('town,area\nKöln,1\n');
    expect(await predictions(frozen, renamed, '--rename', 'town=city')).toEqual(near([17]));
  });

  it.each(['float64', 'wasm'])('gives exactly what the fit on %s would', async (backend) => {
    const model = file(undefined, '.json');
    const table = csv(
      'a,b,y',
      [1, 2, 3, 4, 5].map((i) => [Math.sin(i), Math.cos(i), i / 7]),
    );
    const { intercept, weights } = await json('fit', table, '--backend', backend, '-o', model);
    const { stdout } = await cli('predict', model, file('a,b\n0,0\n1,0\n0,-2\n'));
    const expected = [intercept, intercept + weights[0], intercept - 2 * weights[1]];
    expect(stdout).toBe(`prediction\n${expected.join('\n')}\n`);
  });

  it("keeps a column's type", async () => {
    const model = await saved(file('zip,y\n1,1\n1,1\n20,5\n20,5\n'), '--text-columns', 'zip');
    expect(await predictions(model, file('zip\n20\n1\n'))).toEqual(near([5, 1]));
    const words = file('area,city\nbig,Ulm\n');
    await expectRefusal(['predict', frozen, words], 3, /line 2, column 1: (?!.*--text-columns)/);
  });

  it('names a missing column or an unseen category, and the remedy', async () => {
    const missing = file('area,town\n1,Ulm\n');
    await expectRefusal(['predict', frozen, missing], 3, /\.csv, line 1: .*City.*--rename/);
    const unseen = file('area,city\n1,Ulm\n2,Jena\n');
    await expectRefusal(
      ['predict', frozen, unseen],
      3,
      /line 3: column 'city'.*Jena.*--allow-unseen/,
    );
    expect(await predictions(frozen, unseen, '--allow-unseen')).toEqual(near([37, 9]));
  });

  it('reads LIBSVM indices in any order, with or without labels', async () => {
    const model = await saved(file('1 1:1\n10 2:1\n100 3:1\n', '.svm'), '--no-intercept');
    expect(await predictions(model, file('1 3:1 1:2\n', '.svm'))).toEqual(near([102]));
    expect(await predictions(model, file('2:1 9:1\n', ''))).toEqual(near([10]));
    await expectRefusal(['predict', model, file('1 0:1\n', '.svm')], 3, /line 1/);
  });

  it('takes a model that the library saved', async () => {
    const model = withInput(undefined);
    expect(await predictions(model, file('a,b,c\n1,0,1\n'))).toEqual(near([37]));
    expect(await predictions(model, file('0 1:1 3:1\n', '.svm'))).toEqual(near([37]));
    await expectRefusal(['predict', model, file('a,b,c,y\n1,0,1,0\n')], 3, /3 columns.*--ignore/);
  });

  it('gives probabilities', async () => {
    const model = await saved(
      csv(
        'x,y',
        [...'aaabbbba'].map((label, i) => [i >> 2, label]),
      ),
    );
    const table = file('x\n0\n1\n');
    expect(await json('predict', model, table, '-p')).toEqual({
      predictions: ['a', 'b'],
      labels: ['a', 'b'],
      probabilities: [near([0.75, 0.25]), near([0.25, 0.75])],
    });
    const { stdout } = await cli('predict', model, table, '-p');
    expect(stdout).toMatch(/^prediction,probability_a,probability_b\na,0\.7\d+,0\.2\d+\nb,/);
    await expectRefusal(['predict', frozen, table, '-p'], 2, /logistic or softmax/);
  });

  it('keeps labels as text in a spreadsheet, and off the terminal raw', async () => {
    const labels = ['=1+1', '+a', '-a', '@a', '"a,b"', 'a\x1b[2J'];
    const table = csv(
      'k,y',
      [...labels, ...labels].map((label, i) => [`k${i % 6}`, label]),
    );
    const model = await saved(table, '--l2', '0.01');
    const { stdout } = await cli('predict', model, table);
    expect(stdout.split('\n').slice(1, 7)).toEqual([
      "'=1+1",
      "'+a",
      "'-a",
      "'@a",
      ...labels.slice(4),
    ]);
    expect((await cliOn(true, ['predict', model, table])).stdout).toContain('\na\\u001b[2J\n');
    const signs = file('-1 1:-1\n+1 1:1\n', '.svm');
    const numeric = await saved(signs, '--loss', 'logistic', '--l2', '1');
    expect((await cli('predict', numeric, signs)).stdout).toBe('prediction\n-1\n1\n');
  });

  it('writes many rows to a file, and never over an input', async () => {
    const areas = Array.from({ length: 9000 }, (_, i) => i);
    const [table, out] = [
      csv(
        'area,city',
        areas.map((area) => [area, 'Bonn']),
      ),
      file('old'),
    ];
    expect(await cli('predict', frozen, table, '--json', '-o', out)).toMatchObject({ stdout: '' });
    expect(JSON.parse(readFileSync(out, 'utf8')).predictions.map(Math.round)).toEqual(
      areas.map((area) => 5 + 2 * area),
    );
    await expectRefusal(['predict', frozen, table, '-o', table], 2, /overwrite an input/);
  });

  const number = (name: string) => ({ name, kind: 'number' });
  const table = (...predictors: unknown[]) =>
    withInput({ format: 'table', target: 'y', predictors });

  it.each([
    [file(frozenText.slice(0, 200)), /is damaged/],
    [file(frozenText.replace('Ulm', 'Ulk')), /is damaged/],
    [file(frozenText.replace(/"version": ?1/, '"version":3')), /newer/],
    [file(HOUSES), /not a tfjs-cg model.*model comes first/],
    [withInput(null), /"input" has an unknown format/],
    [withInput({ format: 'libsvm' }), /no index base/],
    [table(number('a')), /1 features, and not 3/],
    [table(number('a'), number('b'), number('A')), /twice/],
    [table(null), /malformed/],
  ])('refuses a bad model by name (%#)', async (model, message) => {
    await expectRefusal(['predict', model, file(HOUSES)], 3, message);
    expect((await cli('predict', model, file(HOUSES))).stderr).toContain(model);
  });
});
