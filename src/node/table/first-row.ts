import { kindOf } from './cells.js';
import { extent, type Row } from './rows.js';

/** Above whole numbers, a shorter count may well be data. */
const LONG_COUNT = 5;

/**
 * Whether a row holds the names that pandas gives to the columns of an array, 0, 1, 2 and so on,
 * perhaps beside some words. Something must set it apart from the rows `below`.
 */
export function countsColumns(
  { cells }: Row,
  below: readonly Row[],
  numeric: readonly boolean[],
): boolean {
  const counting = [...cells.keys()].filter((i) => kindOf(cells[i]) === 'number');
  if (!counting.every((i, count) => cells[i] === String(count))) return false;
  if (cells.length > 1 && cells[0] === '' && counting.length === cells.length - 1) return true;
  if (counting.length < 2 || below.length === 0) return false;
  const under = (i: number): string[] => below.map((row) => row.cells[i] ?? '');
  const outOfPlace = (cell: string, i: number): boolean => {
    const kind = kindOf(cell);
    if (kind === 'missing') return false;
    if (kind === 'number') return !numeric[i] && under(i).some((each) => kindOf(each) === 'word');
    const values = new Set(under(i));
    return numeric[i] || (!values.has(cell) && 2 * values.size <= below.length);
  };
  if (cells.some(outOfPlace)) return true;
  if (counting.length < 3) return false;
  const next = counting.map((i) => Number(below[0].cells[i]));
  if (counting.length >= LONG_COUNT) return next.some((value, k) => value !== next[0] + k);
  return counting.every((i) => under(i).some((cell) => /[.,]/.test(cell)));
}

/** Whether the only numbers in a row are three or more years in order, unlike the next row's. */
export function listsYears({ cells }: Row, below: readonly Row[]): boolean {
  const places = [...cells.keys()].filter((i) => kindOf(cells[i]) === 'number');
  const years = places.map((i) => Number(cells[i]));
  const direction = Math.sign(years[1] - years[0]);
  return (
    places.length > 2 &&
    direction !== 0 &&
    places.every(
      (i, k) => isYear(cells[i]) && (k === 0 || Math.sign(years[k] - years[k - 1]) === direction),
    ) &&
    below.length > 0 &&
    !places.every((i) => isYear(below[0].cells[i] ?? ''))
  );
}

/** Whether a row is whole numbers that rise, or words beside 1, 2, 3 and so on, as data seldom are. */
export function rises({ cells }: Row): boolean {
  const numbers = cells.filter((cell) => kindOf(cell) === 'number');
  if (numbers.length < cells.length) {
    return numbers.length > 1 && numbers.every((cell, k) => cell === String(k + 1));
  }
  return cells.every((cell, i) => /^\d+$/.test(cell) && !(Number(cell) <= Number(cells[i - 1])));
}

export function isYear(cell: string): boolean {
  return /^(19|20)\d\d$/.test(cell);
}

/**
 * R's `write.table` gives the column of row names no cell in the header. Returns `header` with an
 * empty one put first, if the rows `below` start with such names.
 */
export function withRowNames(
  header: Row,
  below: readonly Row[],
  delimiter: string,
): Row | undefined {
  const width = header.cells.length + 1;
  if (header.misquoted || extent(header) < width - 1 || below.length === 0) return;
  if (header.cells.some((cell) => kindOf(cell) === 'number') && !startsQuoted(header)) return;
  if (
    below.some((row) => row.cells.length !== width) ||
    below.every((row) => extent(row) < width)
  ) {
    return;
  }
  const names = below.map((row) => row.cells[0]);
  if (new Set(names).size < names.length) return;
  if (startsQuoted(header) && below.every(startsQuoted)) return named(header);
  // Unquoted, the extra cell may come from a comma inside a value, and one name may be a title.
  if (delimiter === ',' || width < 3) return;
  const counted = names.every((name, i) => name === String(i + 1));
  return counted || names.every((name) => kindOf(name) === 'word') ? named(header) : undefined;
}

function startsQuoted(row: Row): boolean {
  return row.text.startsWith('"');
}

function named(header: Row): Row {
  return { ...header, cells: ['', ...header.cells] };
}
