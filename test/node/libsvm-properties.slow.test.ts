import fc from 'fast-check';
import { expect, it } from 'vitest';
import { checkedCopy } from '../../src/device/sparse/check-csr.js';
import { FileError } from '../../src/node/file-error.js';
import { pairs, parse, refusal } from './libsvm-fixtures.js';

const runs = (numRuns: number) => ({ seed: 6046, numRuns });

const sizes = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1, maxLength: 5 });
const number = fc.oneof(
  fc.double({ min: -3e38, max: 3e38, noNaN: true }).map((value) => value + 0),
  fc.integer({ min: -999, max: 999 }).map((value) => value / 100),
);
const row = fc.record({
  label: number,
  entries: fc.uniqueArray(fc.tuple(fc.nat(2 ** 31 - 4), number), { selector: ([at]) => at }),
});
const rows = fc.array(row, { minLength: 1 });

const ENCODINGS = {
  utf8: (text: string) => Buffer.from(text),
  utf16le: (text: string) => Buffer.from(text, 'utf16le'),
  utf16be: (text: string) => Buffer.from(text, 'utf16le').swap16(),
};
const dialect = fc.record({
  base: fc.constantFrom(0 as const, 1 as const),
  gap: fc.constantFrom(' ', '\t', '  ', ' \t '),
  indent: fc.constantFrom('', ' ', '\t'),
  tail: fc.constantFrom('', ' ', '#', ' # 9:9 é 😀'),
  end: fc.constantFrom('\n', '\r\n', '\r', '\r\r\n', '\n\n', '\n# note\n'),
  finalEnd: fc.boolean(),
  queryId: fc.constantFrom([], ['qid:12']),
  mark: fc.constantFrom('', '\ufeff'),
  encode: fc.constantFrom(...Object.values(ENCODINGS)),
  spell: fc.constantFrom(
    String,
    (value: number) => value.toExponential().toUpperCase(),
    (value: number) => value.toPrecision(25),
    (value: number) => `${value < 0 ? '' : '+'}${value}`.replace(/^(.)0\./, '$1.'),
  ),
});

it('reads back what was written, in any dialect and any chunks', async () => {
  const property = fc.asyncProperty(rows, dialect, sizes, async (rows, style, sizes) => {
    const lines = rows.map(({ label, entries }) => {
      const words = entries.map(([at, value]) => `${at + style.base}:${style.spell(value)}`);
      return (
        style.indent + [style.spell(label), ...style.queryId, ...words].join(style.gap) + style.tail
      );
    });
    const text = style.mark + lines.join(style.end) + (style.finalEnd ? style.end : '');
    const { X, labels } = await parse(style.encode(text), { indexBase: style.base }, sizes);
    expect([...labels]).toEqual(rows.map(({ label }) => label));
    expect(pairs(X)).toEqual(rows.map(({ entries }) => [...entries].sort(([a], [b]) => a - b)));
    expect(checkedCopy(X).columns).toBe(Math.max(-1, ...X.columnIndices) + 1);
  });
  await fc.assert(property, runs(500));
});

it('rounds every decimal as Number does', async () => {
  const decimal = fc.oneof(
    fc.stringMatching(/^[+-]?(\d{1,19}|\d{1,9}\.\d{0,12}|\.0{0,20}\d{1,18})([eE][+-]?[0-3]?\d)?$/),
    fc.constantFrom('9007199254740993', '9007199254740991e22', '1e23', '5e-324', '1e-999', '-0'),
  );
  const property = fc.asyncProperty(fc.array(decimal, { minLength: 50 }), async (decimals) => {
    expect([...(await parse(decimals.join('\n'))).labels]).toEqual(decimals.map(Number));
  });
  await fc.assert(property, runs(200));
});

it('counts lines alike under any line ends and chunks', async () => {
  const lines = fc.array(fc.constantFrom('1 1:1\n', '1 1:1\r', '1\r\n', '\r\n', '#\n'));
  const property = fc.asyncProperty(lines, sizes, async (lines, sizes) => {
    const error = await refusal(parse(`${lines.join('')}1 x`, {}, sizes));
    expect([error.line, error.column]).toEqual([lines.length + 1, 3]);
  });
  await fc.assert(property, runs(300));
});

it('gives a valid matrix or a FileError for any bytes, whatever the chunks', async () => {
  const piece = fc.constantFrom(...'0019  \t\n\r::.-+e#,\ufeff', 'qid:', ' 0:1', ' 2:1', '\n1');
  const bytes = fc.oneof(
    fc.uint8Array(),
    fc.array(piece).map((pieces) => Buffer.from(pieces.join(''))),
  );
  const base = fc.constantFrom(undefined, 0 as const, 1 as const);
  const property = fc.asyncProperty(bytes, base, sizes, async (bytes, indexBase, sizes) => {
    const whole = await parse(bytes, { indexBase }).catch((error) => error);
    if (whole instanceof Error) expect(whole).toBeInstanceOf(FileError);
    else expect([0, checkedCopy(whole.X).rows]).toContain(whole.labels.length);
    expect(await parse(bytes, { indexBase }, sizes).catch((error) => error)).toEqual(whole);
  });
  await fc.assert(property, runs(3000));
});
