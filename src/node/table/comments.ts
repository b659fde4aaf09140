import { kindOf } from './cells.js';
import { extent, type Row } from './rows.js';

/** A colour, a rank or a spreadsheet's error. */
const VALUE = /^#(\d+|[\da-f]{3}|[\da-f]{6}|[\da-f]{8})$/i;

/** Left over when a table is pasted from Markdown. */
const CLOSING_FENCE = '```';

export function startsWithHash(row: Row): boolean {
  return row.cells[0][0] === '#' && row.text.trimStart()[0] === '#';
}

/** Starts as comments usually do, and as values and names seldom do. */
export function looksLikeProse(row: Row): boolean {
  if (!startsWithHash(row)) return false;
  if (row.cells[0] === '#') return extent(row) === 1 || row.text.trimStart()[1] === ' ';
  return /^#(#|\s(?!of\s))/i.test(row.cells[0]);
}

/**
 * Whether a line that starts with # is a comment. One that could be a row of the table is not: it
 * is read, or refused. `numeric` says which of the table's columns hold numbers.
 */
export function isComment(row: Row, numeric: readonly boolean[]): boolean {
  if (row.text === CLOSING_FENCE && numeric.length > 1) return true;
  if (!startsWithHash(row)) return false;
  const { cells } = row;
  if (VALUE.test(cells[0]) || kindOf(cells[0]) === 'missing') return false;
  const prose = looksLikeProse(row);
  const hasNumber = cells.some((cell) => kindOf(cell) === 'number');
  if (cells.length < numeric.length || extent(row) > numeric.length) return prose || !hasNumber;
  if (extent(row) === 1) return prose || numeric[0];
  return prose && !hasNumber && numeric.includes(true);
}
