import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { describe, expect, it, vi } from 'vitest';
import { fitLinear, fitTable, loadLinearModel } from '../../src/index.js';
import { findDependencies } from '../../src/linear/collinearity.js';
import { readTable } from '../../src/node/read-table.js';
import { csv, file, HOUSES, json, near, saved } from '../cli/support.js';
import { range } from '../fixtures/numbers.js';

const houses = HOUSES.trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(','))
  .map(([area, city, price]) => ({ area: Number(area), city, price: Number(price) }));
const target = 'price';
const values = (model, rows, options?) => tf.tidy(() => model.predict(rows, options).arraySync());
const load = (path: string) => loadLinearModel(readFileSync(path, 'utf8'));

describe('fitTable', () => {
  it('fits records, and predicts from them after saving too', async () => {
    const before = tf.memory().numTensors;
    const model = await fitTable(houses, { target });
    expect(model).toMatchObject({
      features: ['area', 'city=Köln', 'city=Ulm'],
      intercept: expect.closeTo(5, 8),
      metrics: { training: { rows: 6, r2: expect.closeTo(1, 10) } },
      warnings: [],
    });
    const copy = loadLinearModel(JSON.stringify(model));
    const rows = [
      { City: 'Ulm', Area: '10', other: [] },
      { City: 'Bonn', Area: null },
    ];
    for (const each of [model, copy]) {
      expect(values(each, rows)).toEqual(near([55, 12], 5));
      expect(values(each, [[10, 0, 1]])).toEqual(near([55], 5));
      each.dispose();
    }
    expect(tf.memory().numTensors).toBe(before);
  });

  it.each([
    [{}, []],
    [{ l2: 0.1, holdout: 0.25, seed: 3 }, ['--l2', '0.1', '--holdout', '0.25', '--seed', '3']],
    [{ l1: 'auto', folds: 2, missing: 'drop' }, ['--l1', 'auto', '--cv', '2', '--missing', 'drop']],
  ])(
    'gives the model of the command, from records and from a Table (%#)',
    async (options, flags) => {
      const names = ['name', 'x', 'kind', 'day', 'y'];
      const cells = range(40, (i) => [
        `n${i}`,
        i % 9 ? Math.sin(i) : 'NA',
        ['a', 'b', 'c', 'a', ''][i % 5],
        `2021-03-${10 + ((i * i) % 19)}`,
        i === 7 ? '' : Math.cos(i * i) + Math.sin(i),
      ]);
      const path = csv(names.join(), cells);
      const { weights, features, metrics } = await json('fit', path, ...flags);
      const records = cells.map((row) => Object.fromEntries(row.map((c, j) => [names[j], `${c}`])));
      for (const rows of [records, await readTable(path, { missing: 'keep' })]) {
        const model = await fitTable(rows, { target: 'y', ...options });
        expect([[...model.result.values], model.features]).toEqual([weights, features]);
        expect(model.metrics).toEqual(metrics);
        expect(model.notes.join()).toMatch(/Left out 'name'.*Missing values/);
      }
    },
  );

  it('takes words among numbers for codes, if there are many', async () => {
    const rows = range(60, (i) => ({
      doors: [2, 4, '5+'][i % 3],
      ticket: i % 4 ? i : `PC ${i}`,
      y: i % 3,
    }));
    expect((await fitTable(rows, { target: 'y' })).features).toEqual(['doors=4', 'doors=5+']);
  });

  it('takes Dates and booleans', async () => {
    const days = [1, 2, 4].map((day) => ({ on: new Date(Date.UTC(2020, 0, day)), y: day }));
    const trend = await fitTable(days, { target: 'y' });
    expect(values(trend, [{ on: '2020-01-31T12:00:00Z' }])).toEqual(near([31.5], 4));
    const answers = [...'nnnyyyyn'].map((c, i) => ({ flag: i > 3, said: c === 'y' }));
    const model = await fitTable(answers, { target: 'said' });
    expect(await model.predictLabels([{ flag: 'TRUE' }, { flag: false }])).toEqual([true, false]);
    expect(model.probabilities([{ flag: true }]).arraySync()).toEqual([near([0.25, 0.75], 5)]);
  });

  it("takes fitLinear's options, by name or in its form", async () => {
    const rows = [1, -1, 1, -1].flatMap((a) => [1, -1].map((b) => ({ a, b, y: 3 * a - b, o: a })));
    const weights = async (options) => {
      const model = await fitTable(rows, { target: 'y', columns: ['a', 'b'], ...options });
      return model.weights.arraySync();
    };
    expect(await weights({ l2: 1, penaltyFactor: { a: 0 } })).toEqual(near([3, -0.5], 5));
    expect(await weights({ l2: 1, penaltyFactor: [1, 0] })).toEqual(near([1.5, -1], 5));
    expect(await weights({ bounds: { lower: 0, upper: { a: 2 } } })).toEqual([2, 0]);
    expect(await weights({ offset: rows.map(({ b }) => b) })).toEqual(near([3, -2], 5));
    expect(await weights({ precision: 'float32' })).toEqual(near([3, -1], 4));
    expect(await weights({ loss: (z, y) => z.sub(y).square() })).toEqual(near([3, -1], 4));
    const shifted = await fitTable(rows, { target: 'y', offset: 'o' });
    expect(values(shifted, [{ a: 1, b: 0, o: 10 }])).toEqual(near([12], 5));
    expect(values(shifted, [{ a: 1, b: 0 }], { offset: [1] })).toEqual(near([3], 5));
  });

  it.each([
    [houses, {}, /'target' is needed/],
    [houses, { target: 'cost' }, /no column 'cost'.*'price'/],
    [houses, { target, ignore: ['price'] }, /needs the column 'price'/],
    [houses, { target, mising: 'drop' }, /Unknown option 'mising'/],
    [houses, { target, holdout: 0.01 }, /none to score/],
    [houses, { target, l2: 1, penaltyFactor: { size: 0 } }, /'size', which is not a feature/],
    [[], { target }, /no rows/],
    [[[1, 2]], { target }, /Row 0 is an array/],
    [[...houses, { area: Infinity }], { target }, /Row 6: column 'area' holds Infinity/],
    [[...houses, { area: 'big' }], { target }, /Row 6: .*'big'.*textColumns/],
    [[...houses, { price: 1 }], { target, missing: 'error' }, /Row 6: .*'area' is missing/],
    [[{ on: '01/02/2021', price: 1 }], { target }, /01\/02\/2021.*dateOrder/],
  ])('refuses bad input (%#)', (rows, options, message) =>
    expect(fitTable(rows, options)).rejects.toThrow(message),
  );
});

describe('a model that the command saved', () => {
  it('predicts from records and a Table, also if an earlier release saved it', async () => {
    const frozen = new URL('../cli/table-model-format-1.json', import.meta.url);
    for (const model of [load(await saved(file(HOUSES))), load(frozen)]) {
      expect(values(model, [{ area: 1, city: 'Köln' }])).toEqual(near([17], 5));
      expect(values(model, await readTable(file('city,area\nUlm,2\n')))).toEqual(near([39], 5));
      const unseen = [{ area: 1, city: 'Jena' }];
      expect(() => model.predict(unseen)).toThrow(/Row 0: .*'Jena'.*allowUnseen/);
      expect(values(model, unseen, { allowUnseen: true })).toEqual(near([7], 5));
      expect(() => model.predict([{ area: 1 }])).toThrow(/needs the column 'City'/);
    }
    expect(() => load(frozen).predict([{ area: null, city: 'Ulm' }])).toThrow(/nothing to fill/);
  });

  it('reads text in the notation of its file', async () => {
    const model = load(await saved(file('size;rate;y\n1,5;0%;1,5\n2;0%;2\n2;50%;2,5\n')));
    const rows = [
      { size: '1.200', rate: '12,5%' },
      { size: 1.2, rate: 0.5 },
    ];
    expect(values(model, rows)).toEqual(near([1200.125, 1.7], 3));
    expect(() => model.predict([{ size: 1, rate: '5' }])).toThrow(/'5', where a number in %/);
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    values(model, await readTable(file('size,rate\n1.200,5\n')));
    expect(warn.mock.calls.join()).toMatch(/decimal comma.*'rate' has no unit/);
    warn.mockRestore();
  });
});

it('refuses records for a model that has no names', async () => {
  const model = await fitLinear([[1], [2]], [1, 2]);
  expect(() => model.predict([{ x: 1 }])).toThrow(/no column names.*fitTable/);
});

describe('collinear columns', () => {
  const dense = (rows: number, at: (i: number) => number[]) => {
    const entries = range(rows, at);
    return { rows, columns: entries[0].length, values: Float64Array.from(entries.flat()) };
  };

  it('are found at any scale and offset', () => {
    const X = dense(50, (i) => {
      const [a, b] = [1e9 + i, 1e-8 * Math.sin(i)];
      return [a, Math.cos(i), b, i - 3e8 * b];
    });
    expect(findDependencies(X, { intercept: true })).toEqual([{ column: 3, of: [0, 2] }]);
  });

  it('are not columns that are merely close, or rare in a sample', () => {
    const close = dense(50, (i) => [i, i + 1e-3 * Math.sin(i)]);
    expect(findDependencies(close, { intercept: true })).toEqual([]);
    const rare = dense(1100, (i) =>
      range(200, (j) => (j ? Math.sin((i + 1) * j * j) : +(i === 1))),
    );
    expect(findDependencies(rare, { intercept: true })).toEqual([]);
  });
});
