import { describe, expect, test } from 'vitest';
import { plain, read } from './table-fixtures.js';

const keep = (content, options) => read(content, { missing: 'keep', ...options });
const GAPS = '1,\n'.repeat(1200);

describe("missing: 'keep'", () => {
  test('gives NaN for a number and −1 for empty text', async () => {
    const { columns } = await keep('x,g,none\nNA,b,\n5%,,NA\n,NA,\n?,a,\n');
    expect([...columns[0].values]).toEqual([NaN, 0.05, NaN, NaN]);
    expect(columns[1].categories).toEqual(['NA', 'a', 'b']);
    expect([...columns[1].codes]).toEqual([2, -1, 0, 1]);
    expect([...columns[2].values]).toEqual([NaN, NaN, NaN, NaN]);
  });

  test.each([
    ['numbers', '1,"2,5"\n1,3\n', [NaN, 2.5, 3]],
    ['text', '1,5\n1,a\n1,b\n', [undefined, '5', 'a', 'b']],
    ['codes', '1,10001\n1,02134\n', [undefined, '10001', '02134']],
    ['dates', '1,1970-01-03\n', [NaN, 2]],
  ])('finds %s after 1,200 gaps', async (_, rows, end) => {
    const table = await keep(`x,y\n${GAPS}${rows}`, { dates: 'number' });
    expect(plain(table).y.slice(1199)).toEqual(end);
  });

  test.each([
    ['x,y,z\n1,,\n2,,\n3,,\n4,5,6\n', true],
    ['1,,\n2,,\n3,,\n4,5,6\n', false],
    ['Survey\n\nx,y,z\n1,,\n2,,\n3,,\n4,5,6\n', true],
    ['Survey,,\nx,y,z\n4,5,6\n1,,\n2,,\n3,,\n', true],
  ])('keeps the mostly empty last columns of %j', async (content, hasHeader) => {
    const { rows, columns, format } = await keep(content);
    expect([rows, columns.length, format.hasHeader]).toEqual([4, 3, hasHeader]);
  });

  test('still refuses a stray word, on its line', async () => {
    await expect(keep(`x,y\n${GAPS}1,2\n1,oops\n1,3\n`)).rejects.toThrow(/line 1203, .*"oops"/);
  });
});

test('says how the file was written', async () => {
  const { format, columns } = await read('a;b;c;d\n1;2,5 €;x;3%\n', { ignore: ['a'] });
  expect(format).toEqual({ decimal: ',', hasHeader: true, width: 4 });
  expect(columns.map(({ position, unit }) => [position, unit])).toEqual([
    [1, '€'],
    [2, undefined],
    [3, '%'],
  ]);
  expect((await read('1,1.200\n')).format).toStrictEqual({ hasHeader: false, width: 2 });
});

describe("dates: 'number'", () => {
  const dates = async (cells, options) =>
    (await read(`d\n${cells.join('\n')}\n`, { dates: 'number', ...options })).columns[0];

  test('takes the order from any row', async () => {
    const { date, values } = await dates([
      '1/1/1970',
      ...Array(1100).fill('2/1/1970'),
      '13/1/1970',
    ]);
    expect([date, values[0], values[1], values[1101]]).toEqual(['dmy', 0, 1, 12]);
  });

  test('refuses an order in doubt, unless it is given', async () => {
    await expect(dates(['2/1/1970'])).rejects.toMatchObject({ line: 2, option: 'dateOrder' });
    expect([...(await dates(['2/1/1970'], { dateOrder: 'mdy' })).values]).toEqual([31]);
    expect([...(await dates(['13/1/1970'], { dateOrder: 'mdy' })).values]).toEqual([12]);
  });

  test('holds a column to the order in dateColumns', async () => {
    const options = { dates: 'text', dateColumns: { D: 'mdy' } };
    expect([...(await dates(['2/1/1970'], options)).values]).toEqual([31]);
    await expect(dates(['13/1/1970'], options)).rejects.toThrow(/not a date in the order mdy/);
  });

  test('refuses a missing date by default', async () => {
    await expect(dates(['1970-01-01', 'NA'])).rejects.toThrow(/line 3, .*missing/);
  });
});
