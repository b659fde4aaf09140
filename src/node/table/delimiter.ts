import { FileError } from '../file-error.js';
import { kindOf, parseNumeral } from './cells.js';
import { looksLikeProse } from './comments.js';
import type { Lines } from './lines.js';
import type { ReadTableOptions } from './options.js';
import type { Report } from './report.js';
import { NO_DELIMITER, type Row, RowSplitter } from './rows.js';

/** The first wins a tie: a comma is the likeliest to be inside a cell. */
const CANDIDATES = { '\t': 'tabs', ';': 'semicolons', '|': 'pipes', ',': 'commas', ' ': 'spaces' };
const EXCEL_DECLARATION = /^\s*"?sep=([^"])"?[\s,;]*$/i;
const JUDGED_ROWS = 200;

/** The delimiter, and the sample without a line that declares it. */
export function chooseDelimiter(
  sample: Lines,
  options: ReadTableOptions,
  report: Report,
): { delimiter: string; lines: Lines } {
  const declared = EXCEL_DECLARATION.exec(sample.texts[0] ?? '')?.[1];
  const lines = declared ? { first: sample.first + 1, texts: sample.texts.slice(1) } : sample;
  return { delimiter: options.delimiter ?? declared ?? infer(lines, options, report), lines };
}

/** The commonest value, and the largest of several. */
export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

function infer(lines: Lines, options: ReadTableOptions, report: Report): string {
  const rowsWith = (delimiter: string): Row[] =>
    new RowSplitter(delimiter, options.comment, report)
      .split(lines)
      .filter((row) => !looksLikeProse(row));
  if (isOneColumnOfNumbers(rowsWith(NO_DELIMITER), options)) {
    report.note(
      `Read one column, with commas inside its numbers. For more, set ${report.option('delimiter')}.`,
    );
    return NO_DELIMITER;
  }
  let best = { delimiter: ',', name: '', score: 0 };
  for (const [delimiter, name] of Object.entries(CANDIDATES)) {
    if (delimiter === ' ' && best.score > 0) break;
    if (!lines.texts.some((text) => text.includes(delimiter))) continue;
    try {
      const score = scoreOf(rowsWith(delimiter), delimiter);
      if (score > best.score) best = { delimiter, name, score };
    } catch (error) {
      // Past a limit. If no other delimiter fits, the reading proper should say so.
      if (!(error instanceof FileError)) throw error;
      if (best.score === 0 && delimiter !== ' ') best = { delimiter, name, score: 0 };
    }
  }
  if (best.delimiter !== ',') report.note(`Cells are separated by ${best.name}.`);
  return best.delimiter;
}

/** One name above lines such as `1,5`, which would otherwise be a title above two columns. */
function isOneColumnOfNumbers(rows: readonly Row[], options: ReadTableOptions): boolean {
  const cells = rows.map((row) => row.text.trim());
  const named = cells.length > 1 && !/[,;|\t]/.test(cells[0]) && kindOf(cells[0]) === 'word';
  if (!named && options.decimal !== ',') return false;
  const body = cells.slice(named ? 1 : 0);
  return (
    body.some((cell) => cell.includes(',')) &&
    body.every((cell) => !cell.includes('\t') && (parseNumeral(cell) || kindOf(cell) === 'missing'))
  );
}

/** As R writes a table: spaces cannot be part of a value then. */
function quotesItsText({ text }: Row): boolean {
  const bare = text
    .replace(/"[^"]*"/g, ' ')
    .trim()
    .split(/ +/);
  return text.includes('"') && bare.every((cell) => kindOf(cell) !== 'word');
}

/** Higher as more rows have the same number of cells, and as more cells are numbers. */
function scoreOf(rows: readonly Row[], delimiter: string): number {
  const widthOf = (row: Row): number => (row.misquoted ? 0 : row.cells.length);
  const width = commonest(rows.map(widthOf).filter((each) => each > 1));
  if (width === 0) return 0;
  const start = rows.findIndex((row) => widthOf(row) > 1);
  const fitting = rows.filter((row) => widthOf(row) === width);
  const judged = fitting.slice(fitting.length > 1 ? 1 : 0).slice(-JUDGED_ROWS);
  const cells = judged.flatMap((row) => row.cells).filter((cell) => cell !== '');
  const numbers = cells.filter((cell) => kindOf(cell) === 'number').length / cells.length;
  const share = fitting.length / (rows.length - start);
  if (start > 0 && (share < 0.5 || (numbers === 0 && fitting.length <= start))) return 0;
  // Spaces also occur in a single column, of text or of numbers such as 1 234.
  if (delimiter === ' ' && !judged.every(quotesItsText)) {
    const grouped = start > 0 && judged.every((row) => parseNumeral(row.text.trim()));
    if (grouped || numbers <= 0.5 || (start > 0 && numbers < 1)) return 0;
  }
  // The second term favours a delimiter that also splits the header.
  return share + fitting.length / rows.length + numbers / 2;
}
