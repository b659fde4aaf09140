// An array of records as a Table.
import { describe } from '../core/option-checks.js';
import { listed } from '../core/phrases.js';
import { isMissingWord } from './categories.js';
import { textColumn } from './columns.js';
import type { Messages } from './messages.js';
import { nameKey } from './names.js';
import { type Notation, notNumber, parseNumber } from './numerals.js';
import type { Column, Table } from './table.js';

/** Rows whose values are numbers, strings, booleans or Dates. `null` and `undefined` are missing. */
export type Records = readonly object[];

/** What a column must be. By default it is inferred. */
export type ColumnType = 'text' | 'unused' | Notation | undefined;

/** Fewer words among numbers are slips, and not codes. */
const FEWEST_CODES = 5;
const MOST_CLASSES = 12;

type Cell = string | number | undefined;

export function isTable(rows: unknown): rows is Table {
  const table = rows as Table | undefined;
  return Array.isArray(table?.columns) && table.lines instanceof Int32Array;
}

export function isRecord(row: unknown): row is object {
  if (typeof row !== 'object' || row === null) return false;
  return !Array.isArray(row) && !ArrayBuffer.isView(row) && !(0 in row && 'length' in row);
}

/** The keys of any record, in the order in which they first come. */
export function keysOf(records: Records): string[] {
  const keys = new Set<string>();
  for (const [index, record] of records.entries()) {
    if (!isRecord(record)) {
      throw new TypeError(
        `Row ${index} is ${describe(record)}. Give each row as a record, such as { area: 80, city: 'Ulm' }.`,
      );
    }
    for (const key of Object.keys(record)) keys.add(key);
  }
  return [...keys];
}

/** Each row's `lines` entry is its index. */
export function tableOf(
  records: Records,
  typeOf: (name: string) => ColumnType,
  messages: Messages,
): Table {
  const names = new Map<string, string>();
  const columns = keysOf(records).flatMap((name, index) => {
    const type = typeOf(name);
    if (type === 'unused') return [];
    const twin = names.get(nameKey(name));
    if (twin !== undefined) {
      throw messages.error(
        `${listed([twin, name])} name one column. Spell them alike, or rename one.`,
      );
    }
    names.set(nameKey(name), name);
    const cells = records.map((record, row) => {
      const value = (record as Record<string, unknown>)[name];
      const cell = cellOf(value, typeof type === 'object');
      if (cell !== null) return cell;
      throw messages.error(
        `column '${name}' holds ${describe(value)}, where a finite number, a string, a boolean or a Date is needed. Correct it, or leave the column out.`,
        row,
      );
    });
    return { ...columnOf(name, cells, type, messages), position: index };
  });
  const lines = Int32Array.from(records, (_, row) => row);
  return { rows: records.length, columns, lines, notes: [] };
}

/** Null for a value that no column can hold. */
function cellOf(value: unknown, isNumeric: boolean): Cell | null {
  if (value === undefined || value === null || Number.isNaN(value)) return undefined;
  if (typeof value === 'string') return value.trim().normalize('NFC') || undefined;
  if (typeof value === 'boolean') return isNumeric ? Number(value) : String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : value.toISOString();
  const isNumber = typeof value === 'number' || typeof value === 'bigint';
  return isNumber && Number.isFinite(Number(value)) ? Number(value) : null;
}

function columnOf(
  name: string,
  cells: readonly Cell[],
  type: Exclude<ColumnType, 'unused'>,
  messages: Messages,
): Column {
  const notation = type ?? inferredType(cells);
  if (notation === 'text') {
    return textColumn(
      name,
      cells.map((cell) => cell?.toString()),
    );
  }
  const values = Float64Array.from(cells, (cell = Number.NaN, row) => {
    if (typeof cell === 'number') return cell;
    const value = parseNumber(cell, notation);
    if (!Number.isNaN(value) || isMissingWord(cell)) return value;
    const remedy = type ? '' : `, or name the column in ${messages.say.option('textColumns')}`;
    throw messages.error(notNumber(name, cell, notation, remedy), row);
  });
  return { kind: 'number', name, values, unit: notation.unit };
}

/** As in a file: numbers, unless words outnumber them or they are codes. */
function inferredType(cells: readonly Cell[]): 'text' | Notation {
  const texts = cells.filter(
    (cell) => typeof cell === 'string' && !isMissingWord(cell),
  ) as string[];
  if (texts.some((text) => /^0\d+$/.test(text))) return 'text';
  const unit = /%$|\p{Sc}/u.exec(texts[0] ?? '')?.[0];
  const isWord = (text: string): boolean => Number.isNaN(parseNumber(text, { unit }));
  const words = texts.filter(isWord);
  const numbers = [
    ...cells.filter((cell) => typeof cell === 'number'),
    ...texts.filter((text) => !isWord(text)),
  ];
  if (numbers.length === 0 || numbers.length < words.length) return 'text';
  // Classes such as 1, 2 and 3+, or identifiers such as 17599 and PC 17601.
  const areClasses =
    new Set(numbers).size <= MOST_CLASSES && 2 * new Set(words).size <= words.length;
  const areIdentifiers =
    new Set(words).size >= FEWEST_CODES &&
    20 * words.length >= numbers.length &&
    numbers.every((cell) => /^\d+$/.test(String(cell)));
  return words.length >= FEWEST_CODES && (areClasses || areIdentifiers) ? 'text' : { unit };
}
