import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { nameKey } from '../../src/table/names.js';
import { path, plain, read } from './table-fixtures.js';

const CLEAN = 'city,x,y\nZürich,1.5,-2\nOslo,2.25,1300\n';
const VALUES = { city: ['Zürich', 'Oslo'], x: [1.5, 2.25], y: [-2, 1300] };
const MANY = 'a,1\n'.repeat(1500);

describe('the same table from', () => {
  test.each([
    ['a clean file', CLEAN],
    ['gzip', gzipSync(CLEAN)],
    ...['utf-8', 'utf-16le', 'utf-16be', 'utf-32le'].map((name) => [
      `${name} with a mark`,
      iconv.encode(CLEAN, name, { addBOM: true }),
    ]),
    ...['utf-16le', 'utf-16be', 'windows-1252'].map((name) => [name, iconv.encode(CLEAN, name)]),
    ['decomposed accents', CLEAN.normalize('NFD')],
    ['mixed line ends', 'city,x,y\rZürich,1.5,-2\r\nOslo,2.25,1300\n'],
    ['a Ctrl-Z', `${CLEAN}\x1a`],
    ['tabs', CLEAN.replaceAll(',', '\t')],
    ['pipes and padding', CLEAN.replaceAll(',', '  | ')],
    ['aligned columns', CLEAN.replaceAll(',', '   ')],
    ['a German spreadsheet', 'sep=;\ncity;x;y\nZürich;1,5;−2\nOslo;2,25;1.300\n'],
    ['quoted decimal commas', 'city,x,y\nZürich,"1,5",-2\nOslo,"2,25",1 300\n'],
    ['quoted thousands', '"city", "x" ,y\nZürich,1.5,-2\nOslo,2.25,"1,300"\n'],
    ['blank rows', `\n\n${CLEAN.replaceAll('\n', '\n,,\n  \n')}`],
    ['trailing delimiters', CLEAN.replaceAll('\n', ',,\n')],
    ['an empty first column', CLEAN.replace(/^(?=.)/gm, ',')],
    ['titles', `Survey\nMade by us, 2024\n"Draft" copy\nPage 1\n\n${CLEAN}`],
    ['a padded title', `Survey,,\n,,\n${CLEAN}`],
    ['a title as wide as the table', `Survey,north,draft\n\n${CLEAN}`],
    ['comments', `# one, "two\n#three\n# a,b,c\n${CLEAN}# the, very, end\n#done\n`],
    ["numpy's header", `# ${CLEAN}`],
    ["R's row names", '"city" "x" "y"\n"1" "Zürich" 1.5 -2\n"2" "Oslo" 2.25 1300\n'],
    ["R's row names and commas", '"city","x","y"\n"a","Zürich",1.5,-2\n"b","Oslo",2.25,1300\n'],
    ['unquoted row names', 'city\tx\ty\ng1\tZürich\t1.5\t-2\ng2\tOslo\t2.25\t1300\n'],
    ['a Markdown fence', `\`\`\`csv\n${CLEAN}\`\`\`\n`],
    ['a negative in brackets', CLEAN.replace('-2', '(2)')],
    ["pandas' index", ',city,x,y\n0,Zürich,1.5,-2\n1,Oslo,2.25,1300\n'],
  ])('%s', async (_, content) => expect(plain(await read(content))).toEqual(VALUES));
});

test.each([
  ['1,2\n3,4\n', {}, { 'column 1': [1, 3], 'column 2': [2, 4] }, /looks like data/],
  ['# a b\n1e0 2\n3 4\n', {}, { a: [1, 3], b: [2, 4] }, /spaces/],
  ['x\n1\n\n2\n', {}, { x: [1, 2] }, /1 blank line/],
  ['x\n1,5\n2\n', {}, { x: [1.5, 2] }, /one column/],
  ['name\nAnn Lee\nBo Ek\n', {}, { name: ['Ann Lee', 'Bo Ek'] }, /Took line 1/],
  ['c,x\n#ff0000,1\n#tag,2\n', {}, { c: ['#ff0000', '#tag'], x: [1, 2] }],
  ['#ff0000,1\n#00ff00,2\n', {}, { 'column 1': ['#ff0000', '#00ff00'], 'column 2': [1, 2] }],
  ['c,x\na,1\n# 5,2\n', {}, { c: ['a', '# 5'], x: [1, 2] }, /read as data/],
  ['# of rooms,y\n1,2\n', {}, { '# of rooms': [1], y: [2] }],
  ['# rooms,y\n1,2\n', { columns: ['# rooms'] }, { '# rooms': [1] }],
  ['#,y\n1,2\n', {}, { '#': [1], y: [2] }],
  [',0,1\n0,5,6\n1,7,8\n', {}, { 0: [5, 7], 1: [6, 8] }, /index/],
  ['0,1,y\n1.5,2,a\n3,4,a\n', {}, { 0: [1.5, 3], 1: [2, 4], y: ['a', 'a'] }, /Took line 1/],
  ['y,inf\n1,2\n', {}, { y: [1], inf: [2] }],
  ['age\n30-\n', {}, { age: [-30] }, /ranges/],
  ['1991,1992,1994\n0,5,2\n', {}, { 1991: [0], 1992: [5], 1994: [2] }],
  ['c\nlow\nlow.\n', {}, { c: ['low', 'low.'] }, /separate categories/],
  ['y,0,1\n7,1,2\n8,3,4\n', {}, { y: [7, 8], 0: [1, 3], 1: [2, 4] }],
  ['0,1,2\n.5,.6,.7\n', {}, { 0: [0.5], 1: [0.6], 2: [0.7] }],
  ['0,1\n1,0.5\n', {}, { 'column 1': [0, 1], 'column 2': [1, 0.5] }],
  ['0,1,a\n1,0,b\n', {}, { 'column 1': [0, 1], 'column 2': [1, 0], 'column 3': ['a', 'b'] }],
  ['c,2019,2020,2021\na,1,2,3\n', {}, { c: ['a'], 2019: [1], 2020: [2], 2021: [3] }, /Took/],
  ['"a" "b"\n"1" "u v" "w"\n"2" "x" "y"\n', {}, { a: ['u v', 'x'], b: ['w', 'y'] }, /index/],
  ['p\n" $5.00 "\n" $-   "\n" $  (12.00)"\n $   7.00\n', {}, { p: [5, 0, -12, 7] }],
  ['p;q\n5,50 €;1\n-   €;2\n', {}, { p: [5.5, 0], q: [1, 2] }],
  ['a;b\n7%;1\n1,234%;1\n2.345%;0,5\n', {}, { a: [0.07, 0.01234, 23.45], b: [1, 1, 0.5] }],
  [`n\n${'1\n2\n3+\n'.repeat(5)}`, {}, { n: Array(5).fill(['1', '2', '3+']).flat() }, /"3\+"/],
  ["'a'\t'b'\n1\t2\n", { columns: ['b'] }, { "'b'": [2] }],
  ['a,b,c\n4,5,6\n', { columns: ['3', 'Column 1'] }, { a: [4], c: [6] }],
  ['a,1,c\n4,5,6\n', { columns: ['1'] }, { 1: [5] }],
  ['a,a\n4,5\n', { ignore: ['1'] }, { a: [5] }],
  ['3,1,5\n4,2,6\n', { columns: ['1'] }, { 'column 1': [3, 4] }],
  ['h,x\n5\'10",1\n"a ""b""",2\n', {}, { h: ['5\'10"', 'a "b"'], x: [1, 2] }],
  ['zip,x\n02134,1\n10001,2\n', {}, { zip: ['02134', '10001'], x: [1, 2] }, /leading zero/],
  ['m\n01\n12\n', { numberColumns: ['M'] }, { m: [1, 12] }],
  ['p\n7%\n12.3 %\n', {}, { p: [0.07, 0.123] }, /fractions/],
  ['p\n"$1,200.50"\n-$3\n($4)\n', {}, { p: [1200.5, -3, -4] }, /amounts in \$/],
  ['p\n５．５\n2.5-\n', {}, { p: [5.5, -2.5] }],
  ['d\n2024-01-31\nJan 1 2000\n', {}, { d: ['2024-01-31', 'Jan 1 2000'] }, /dates/],
  ['w\n5 kg\n7 kg\n', {}, { w: ['5 kg', '7 kg'] }, /units/],
  ['b\nred\nRED\nblue\n', {}, { b: ['red', 'RED', 'blue'] }, /separate categories/],
  ['c\nNA\nDE\nFR\n', {}, { c: ['NA', 'DE', 'FR'] }, /not gaps/],
  ['id\n12345678901234567890\n', {}, { id: [12345678901234567000] }, /too long/],
  ['a;b\n1,234;1\n2;0,5\n', {}, { a: [1.234, 2], b: [1, 0.5] }, /decimal comma/],
  ['a;b\n1,234;1\n2;0.5\n', {}, { a: [1234, 2], b: [1, 0.5] }, /thousands/],
  ['a;b\n1.234;0,5\n', { columns: ['a'] }, { a: [1234] }],
  ['a;b\n1,234;1\n', { decimal: ',' }, { a: [1.234], b: [1] }],
  ['a\tb\n1.234\t1\n', {}, { a: [1.234], b: [1] }, /decimal point/],
  ['a,b,b\n1,,x\n2,NA,3\n', { columns: [' A'] }, { a: [1, 2] }],
  ['a,b\n1,\n2,3\n', { ignore: ['B'] }, { a: [1, 2] }],
  ['a\n1\n2\n3+\n', { textColumns: ['a'] }, { a: ['1', '2', '3+'] }],
  ['"x\na:b\n%1:1\n1:2\n', { skipLines: 1, delimiter: ':', comment: '%' }, { a: [1], b: [2] }],
  ['7,8\n1,2\n', { header: true }, { 7: [1], 8: [2] }],
  ['a\nb\n', { header: false }, { 'column 1': ['a', 'b'] }],
  [iconv.encode('имя\nда\n', 'cp1251'), { encoding: 'cp1251' }, { имя: ['да'] }],
])('reads %j with %j', async (content, options, values, note = /(?:)/) => {
  const table = await read(content, options);
  expect(plain(table)).toEqual(values);
  expect(table.notes.join('\n')).toMatch(note);
});

const latin1 = (text) => Buffer.from(text, 'latin1');

test.each([
  ['an ambiguous comma', 'a;b\n1;1,234\n', 2, 2, /1234 or 1.234.*`decimal`/],
  ['an ambiguous point', 'a;b\n1;1.234\n', 2, 2, /`decimal`/],
  ['two decimal marks', 'a;b\n1,5;2.5\n', 2, 2, /"1,5" on line 2/],
  ['two units', 'a\n5%\n6\n', 3, 1, /no unit/],
  ['twin names', 'Age,x, AGE\n1,2,3\n', 1, 3, /column 1/],
  ['years as names', 'c,2019,2020\na,1,2\nb,3,4\n', 1, undefined, /`header`/],
  ['a word in a first row of data', '1,oops\n2,3\n4,5\n', 1, undefined, /`header`/],
  ...['', 'NA', 'NaN', 'null', '?', '#N/A'].map((cell) => [
    `"${cell}"`,
    `a,b\n1,2\n3,${cell}\n`,
    3,
    2,
    /missing/,
  ]),
  ['a column of gaps', 'a,b\n1,NA\n2,NA\n', 2, 2, /missing/],
  ['empty text', 'a,b\nx,1\n,2\n', 3, 1, /missing/],
  ...['Infinity', '0x1F', '1e999', '9'.repeat(310)].map((cell) => [
    cell.slice(0, 9),
    `a\n1\n${cell}\n`,
    3,
    1,
    /finite/,
  ]),
  ['a stray first word', 'a,b\nx,oops\ny,1\nz,2\n', 2, 2, /"oops"/],
  ['a stray late word', `a,b\n${MANY}a,oops\n`, 1502, 2, /"oops"/],
  ['numbers after many words', `a,b\n${'a,x\n'.repeat(1000)}${MANY}`, 2, 2, /most values/],
  ['a late leading zero', `a,b\n${MANY}a,007\n`, 1502, 2, /leading zero/],
  ['a row commented out', 'a,b\n1,2\n#3,4\n5,6\n', 3, 1, /`comment`/],
  ['a short row', 'a,b,c\n1,2,3\n4,5\n', 3, 3, /2 cells/],
  ['a short first row', 'a,b,c\n1,2\n4,5,6\n7,8,9\n', 2, 3, /2 cells/],
  ['a short row of a colour', 'a,b\n#fff,1\n#000\n', 3, 2, /1 cell/],
  ['a long row', 'a,b\n1,2\n3,4,5\n', 3, 3, /3 cells/],
  ['a short header', 'a,b\n1,2,3\n4,5,6\n', 2, 3, /3 cells/],
  ['a comma in every first cell', 'a,b,c\nLee, Al,1,2\nEk, Bo,3,4\n', 2, 4, /4 cells/],
  ['an open quote', 'a,b\n1,"x\n2,y\n', 2, 2, /not closed/],
  ['text after a quote', 'a,b\n1,"x\n2,"y"\n3,z\n', 2, 2, /closing quote/],
  ['a repeated header', 'a,b\n1,2\n\ufeffA,b\n3,4\n', 3, 1, /repeats the header/],
  ['totals', 'a,b\nx,1\ny,2\nTotal,3\n', 4, 1, /totals/],
  ['totals with gaps', 'a,b,c\nx,1,u\ny,2,v\nTotal,3,\n', 4, 1, /totals/],
  ['a header alone', 'a,b\n', 1, undefined, /no rows/],
  ['an empty file', '', undefined, undefined, /no rows/],
  ['a workbook', 'PK\x03\x04abcdefgh', undefined, undefined, /CSV/],
  ['binary data', 'a,b\n1,2\n\x01\x02', 3, undefined, /binary/],
  ['UTF-8, then not', latin1('a\n\xc3\xa9\n\xe9x\n'), 3, undefined, /`encoding`/],
  ['a code page, then UTF-8', latin1('a\n\xe9x\n\xc3\xa9\n'), 3, undefined, /`encoding`/],
  ['too many columns', `${'1,'.repeat(100_001)}\n`, 1, undefined, /100,000 columns/],
])('refuses %s', async (_, content, line, column, message) => {
  await expect(read(content)).rejects.toMatchObject({
    name: 'FileError',
    path,
    line,
    column,
    message: expect.stringMatching(message),
  });
});

test.each([
  [{ columns: ['z'] }, /no column "z". The columns are "city", "x", "y"/],
  [{ textColumns: ['x'], numberColumns: ['X'] }, /in both/],
  [{ ignore: ['4'] }, /no column "4"/],
  [{ missing: 'drop' }, /`missing` must be/],
  [{ dateColumns: { x: 'ydm' } }, /`dateColumns` must be/],
  [{ delimiter: ';;' }, /`delimiter` must be/],
  [{ encoding: 'klingon' }, /`encoding` must be/],
  [{ skipLines: -1 }, /`skipLines` must be/],
])('refuses the options %j', (options, message) =>
  expect(read(CLEAN, options)).rejects.toThrow(message),
);

test('decides on a code page after megabytes of ASCII, and reports progress', async () => {
  const content = latin1(`name\n${`${'a'.repeat(999)}\n`.repeat(2500)}caf\xe9`);
  const calls = [];
  const table = await read(content, { onProgress: (...call) => calls.push(call) });
  expect(plain(table).name.at(-1)).toBe('café');
  expect(table.notes.join()).toMatch(/windows-1252/);
  expect(calls.at(-1)).toEqual([content.length, content.length]);
});

test('reads characters, line ends and quotes that straddle chunks', async () => {
  const row = '"é\r\n€",1\r\n';
  for (let shift = 0; shift < Buffer.byteLength(row); shift++) {
    const name = 'n'.repeat(2 ** 20 - 30 + shift);
    const table = await read(`${name},x\r\n${row.repeat(4)}`);
    expect(plain(table)[name]).toEqual(Array(4).fill('é\n€'));
    expect([...table.lines]).toEqual([2, 4, 6, 8]);
  }
});

test('sorts categories by code point', async () => {
  const { columns } = await read('c\n😀\nｚ\nb\nB\n');
  expect(columns[0].categories).toEqual(['B', 'b', 'ｚ', '😀']);
});

test('matches names whatever their case, spacing and normal form', () => {
  expect(nameKey('  GRÖSSE \u00a0 m '.normalize('NFD'))).toBe(nameKey('Größe m'));
  expect(nameKey('a b')).not.toBe(nameKey('ab'));
});
