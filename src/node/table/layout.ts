import { counted } from '../../core/phrases.js';
import { nameKey, positionIn } from '../../table/names.js';
import { kindOf, mostlyNumbers } from './cells.js';
import { isComment, looksLikeProse, startsWithHash } from './comments.js';
import { commonest } from './delimiter.js';
import { countsColumns, isYear, listsYears, rises, withRowNames } from './first-row.js';
import { namesIn, type ReadTableOptions } from './options.js';
import { listed, quoted, type Report } from './report.js';
import { checkQuotes, extent, type Row } from './rows.js';

export interface Layout {
  readonly header: Row | undefined;
  /** For each column of the file, whether it seems to hold numbers. */
  readonly numeric: readonly boolean[];
  /** The sample's rows below the header, comments included. */
  readonly body: readonly Row[];
}

/** With no numbers to tell a header from data, more lines than this are not taken for a title. */
const LONGEST_TITLE_OF_TEXT = 3;

/** Finds where the table starts among the first rows of a file, and whether it has a header. */
export function findLayout(
  sample: readonly Row[],
  delimiter: string,
  options: ReadTableOptions,
  report: Report,
): Layout {
  const isProse = (row: Row): boolean => options.comment === undefined && looksLikeProse(row);
  const [head, ...tail] = sample.filter((row) => !isProse(row));
  const completed =
    head && options.header !== false ? withRowNames(head, tail, delimiter) : undefined;
  const rows = completed ? sample.map((row) => (row === head ? completed : row)) : sample;
  const plain = rows.filter((row) => !isProse(row));
  if (plain.length === 0) throw report.error('there is no table: the file has no rows.');
  const usual = usualExtent(plain);
  const firstFull = Math.max(
    0,
    plain.findIndex((row) => !isTitle(row, usual)),
  );
  const full = plain.slice(firstFull).filter((row) => row.cells.length >= usual && !row.misquoted);
  const judged = full.length > 1 ? full.slice(1) : full;
  const numericAt = (i: number): boolean => mostlyNumbers(judged.map((row) => row.cells[i] ?? ''));
  const numeric = Array.from({ length: usual }, (_, i) => numericAt(i));

  const mayBeComment = (row: Row): boolean => options.comment === undefined && startsWithHash(row);
  const candidates = plain.filter((row, i) => {
    if (!mayBeComment(row) || kindsUnder(row, numeric).number > 0) return true;
    return !isComment(row, numeric) && !(plain[i + 1] && namesNumbers(plain[i + 1], numeric));
  });
  const first =
    completed ??
    (options.skipLines === undefined ? belowTitle(candidates, numeric) : candidates[0]);
  if (!first) throw report.error('there is no table: the file has only comments.');
  let start = rows.indexOf(first);
  let header = commentedHeader(rows[start - 1], first, numeric, options);
  if (header) {
    report.note(`Took the names of the columns from the comment on line ${header.line}.`);
    start--;
  } else if (completed || (options.header ?? isHeader(first, judged, numeric, options, report))) {
    header = first;
  }
  if (start > 0) {
    const skipped = listed(rows.slice(0, start).map((row) => row.text));
    report.note(`Passed over ${counted(start, 'line')} above the table: ${skipped}.`);
  }
  if (header) checkQuotes(header, report);
  const top = header ?? first;
  const width = Math.max(extent(top), Math.min(top.cells.length, usual));
  return {
    header,
    numeric: Array.from({ length: width }, (_, i) => numeric[i] ?? numericAt(i)),
    body: rows.slice(header ? start + 1 : start),
  };
}

/** How many cells a row of the table fills. Titles may outnumber the rows of a short table. */
function usualExtent(rows: readonly Row[]): number {
  const withNumbers = rows.filter((row) => row.cells.some((cell) => kindOf(cell) === 'number'));
  const judged = withNumbers.length > 0 ? withNumbers : rows;
  const later = judged.slice(Math.floor((judged.length - 1) / 2));
  const usual = commonest(later.map(extent));
  // The last columns may be empty in most rows.
  const length = commonest(
    later.filter((row) => extent(row) === usual).map((row) => row.cells.length),
  );
  const alike = rows.filter((row) => row.cells.length === length);
  return alike.reduce((most, row) => Math.max(most, extent(row)), usual);
}

/** A spreadsheet pads its title with delimiters, so only the cells with text count. */
function isTitle(row: Row, width: number): boolean {
  if (extent(row) < width || (row.misquoted !== undefined && width > 1)) return true;
  return width > 2 && row.cells.filter((cell) => cell !== '').length === 1;
}

/** The first row of the table. Lines are a title only if they cannot be its header or its data. */
function belowTitle(rows: readonly Row[], numeric: readonly boolean[]): Row | undefined {
  const width = numeric.length;
  let count = rows.findIndex((row) => !isTitle(row, width));
  if (count < 0) return rows[0];
  // A title with commas in it may be as wide as the table. A blank line then sets it apart.
  const next = rows[count + 1];
  const apart = next && next.line > rows[count].line + 1 && rows[count + 2]?.line === next.line + 1;
  if (apart && namesNumbers(next, numeric) && numeric.filter(Boolean).length > 1) count++;
  const above = rows.slice(0, count);
  if (namesNumbers(rows[count], numeric)) {
    return rows[count];
  }
  if (!numeric.includes(true) && rows[count].line > (above.at(-1)?.line ?? 0) + 1) {
    return rows[count];
  }
  const lone = (row: Row): boolean => extent(row) === 1 && kindOf(row.cells[0]) === 'word';
  if (!numeric.includes(true) && count > LONGEST_TITLE_OF_TEXT) return rows[0];
  return above.find((row) => !lone(row)) ?? rows[count];
}

function kindsUnder(row: Row, numeric: readonly boolean[]): { number: number; word: number } {
  const count = { number: 0, missing: 0, word: 0 };
  for (const [i, cell] of row.cells.entries()) if (numeric[i]) count[kindOf(cell)]++;
  return count;
}

/** Whether a row has words, and no numbers, where the table has numbers. */
function namesNumbers(row: Row, numeric: readonly boolean[]): boolean {
  // Beside other words, "inf" is a name, as for inflation.
  const cells = row.cells.map((cell) => (/\d/.test(cell) || kindOf(cell) === 'word' ? cell : ''));
  const { number, word } = kindsUnder({ ...row, cells }, numeric);
  return word > 0 && number === 0;
}

/** The header that numpy writes as a comment, `# a,b`, right above the data. */
function commentedHeader(
  row: Row | undefined,
  below: Row,
  numeric: readonly boolean[],
  options: ReadTableOptions,
): Row | undefined {
  if (!row || options.header === false || !looksLikeProse(row)) return;
  const name = row.cells[0].replace(/^#+\s*/, '');
  const cells = [...(name ? [name] : []), ...row.cells.slice(1)];
  const header = isNamed([row.cells[0]], options) ? row : { ...row, cells };
  if (extent(header) !== numeric.length) return;
  if (isNamed(header.cells, options) && !isNamed(below.cells, options)) return header;
  const aboveData = kindsUnder(below, numeric).number > 0 && kindsUnder(below, numeric).word === 0;
  return aboveData && !isNamed(below.cells, options) && namesNumbers(header, numeric)
    ? header
    : undefined;
}

/** Whether the options name one of these cells as a column. A small number may mean a position. */
function isNamed(
  cells: readonly string[],
  options: ReadTableOptions,
  evenPositions = false,
): boolean {
  const isPosition = (name: string): boolean =>
    /^\d+$/.test(name) && (positionIn(name) ?? cells.length) < cells.length;
  const keys = namesIn(options).map(nameKey);
  const named = new Set(evenPositions ? keys : keys.filter((name) => !isPosition(name)));
  return cells.some((cell) => named.has(nameKey(cell)));
}

function isHeader(
  row: Row,
  below: readonly Row[],
  numeric: readonly boolean[],
  options: ReadTableOptions,
  report: Report,
): boolean {
  const { cells, line } = row;
  if (isNamed(cells, options)) return true;
  const takenAsNames = `Took line ${line} as the names of the columns. If it is data, set ${report.option('header')}.`;
  if (namesNumbers(row, numeric)) return true;
  const others = below.filter((other) => other !== row);
  const { number, word } = kindsUnder(row, numeric);
  const numbered = (word > 0 || rises(row)) && isNamed(cells, options, true);
  if (numbered || countsColumns(row, others, numeric) || listsYears(row, others)) {
    report.note(takenAsNames);
    return true;
  }
  const years = cells.filter((cell, i) => numeric[i] && isYear(cell)).length;
  if (number > 0 && (word > 0 || (years > 1 && years === number && !below.some(hasYear)))) {
    throw report.error(
      `${quoted(row.text)} could be the names of the columns or a row of data. Say which with ${report.option('header')}.`,
      { line, option: 'header' },
    );
  }
  const recurs = (cell: string, i: number): boolean =>
    below.some((other) => other !== row && other.cells[i] === cell);
  const repeated = below.some((other) => other !== row && other.text === row.text);
  if (number === 0 && (numeric.includes(true) || repeated || !cells.every(recurs))) {
    report.note(takenAsNames);
    return true;
  }
  report.note(
    `Line ${line} looks like data, so the columns are named "column 1" and so on. If it holds names, set ${report.option('header')}.`,
  );
  return false;
}

function hasYear(row: Row): boolean {
  return row.cells.some(isYear);
}
