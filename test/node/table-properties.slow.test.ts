import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { FileError } from '../../src/node/file-error.js';
import { plain, read } from './table-fixtures.js';

const SETTINGS = { seed: 6, numRuns: 300 };

const text = fc
  .string({ unit: fc.constantFrom(...'abé€ ,;|\t"\n#1'), maxLength: 6 })
  .map((middle) => `q${middle}z`);
const number = fc.oneof(
  fc.integer({ min: -9999, max: 9999 }),
  fc.integer().map((hundredths) => hundredths / 100),
  // Without those such as 1.234, which alone are ambiguous.
  fc.double({ noNaN: true, noDefaultInfinity: true }).filter((x) => !/\.\d{3}(e|$)/.test(`${x}`)),
);
const columns = fc.integer({ min: 1, max: 12 }).chain((rows) => {
  const column = (cell) => fc.array(cell, { minLength: rows, maxLength: rows });
  const numbers = column(number.map((x) => x + 0));
  return fc
    .tuple(fc.array(fc.oneof(numbers, column(text)), { maxLength: 4 }), numbers)
    .map(([others, last]) => [...others, last]);
});
const dialect = fc.record({
  delimiter: fc.constantFrom(...',;\t|'),
  decimal: fc.constantFrom(...'.,'),
  end: fc.constantFrom('\n', '\r\n', '\r'),
  encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
  addBOM: fc.boolean(),
  quoteAll: fc.boolean(),
  pad: fc.constantFrom('', ' '),
  trailing: fc.boolean(),
  above: fc.constantFrom([], ['# made by a script, "today'], ['Results', '']),
  blankRows: fc.boolean(),
});

function write(table, { delimiter, decimal, end, quoteAll, pad, trailing, above, blankRows }) {
  const cell = (value) => {
    const raw = typeof value === 'number' ? `${value}`.replace('.', decimal) : value;
    const quote = quoteAll || raw.includes(delimiter) || /["\n]/.test(raw);
    return pad + (quote ? `"${raw.replaceAll('"', '""')}"` : raw) + pad;
  };
  const values = Object.values(table);
  const rows = [Object.keys(table), ...values[0].map((_, i) => values.map((each) => each[i]))];
  const lines = rows.map((row) => row.map(cell).join(delimiter) + (trailing ? delimiter : ''));
  // In one column, a title cannot be told from the header.
  const title = values.length > 1 ? above : [];
  return [...title, lines.join(blankRows ? '\n\n' : '\n')].join('\n').replaceAll('\n', end);
}

test('a table in any dialect reads back equal, with no options', async () => {
  const property = fc.asyncProperty(columns, dialect, async (values, style) => {
    const table = Object.fromEntries(values.map((each, i) => [`näme ${'abcde'[i]}`, each]));
    const bytes = iconv.encode(write(table, style), style.encoding, { addBOM: style.addBOM });
    expect(plain(await read(bytes))).toEqual(table);
  });
  await fc.assert(property, SETTINGS);
});

test('any bytes give a whole table or a FileError', async () => {
  const pieces = [
    ...',;\t| ""\n\n\n\r#.-%01a\x1a\u00a0\ufeffé',
    'NA',
    '1,234',
    '# ',
    'sep=',
    'Total',
  ];
  const content = fc.oneof(
    fc.uint8Array({ maxLength: 60 }),
    { weight: 5, arbitrary: fc.string({ unit: fc.constantFrom(...pieces), size: 'medium' }) },
    { weight: 5, arbitrary: fc.string({ unit: fc.constantFrom(...pieces) }) },
  );
  const options = fc.record(
    {
      delimiter: fc.constantFrom(...',\t '),
      header: fc.boolean(),
      comment: fc.constantFrom('', '#'),
      skipLines: fc.nat(2),
    },
    { requiredKeys: [] },
  );
  const property = fc.asyncProperty(content, options, async (bytes, given) => {
    const table = await read(bytes, given).catch((error) => {
      expect(error).toBeInstanceOf(FileError);
    });
    if (!table) return;
    expect(table.lines).toHaveLength(table.rows);
    for (const values of Object.values(plain(table))) {
      expect(values).toHaveLength(table.rows);
      expect(values.every((x) => Number.isFinite(x) || x.length > 0)).toBe(true);
    }
  });
  await fc.assert(property, { ...SETTINGS, numRuns: 1000 });
});
