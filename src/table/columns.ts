// Finding a table's columns, and changing their form.
import { listed } from '../core/phrases.js';
import { categoryKey } from './categories.js';
import type { Messages } from './messages.js';
import { nameKey, positionIn } from './names.js';
import type { Column, NumberColumn, Table, TextColumn } from './table.js';

/** Finds columns by name, whatever its letter case and spacing, or by their position in the file. */
export function columnLookup({ columns }: Table): (name: string) => Column | undefined {
  const byKey = new Map(columns.map((column) => [nameKey(column.name), column]));
  const byPosition = new Map<unknown, Column>(
    columns.map((column, j) => [column.position ?? j, column]),
  );
  return (name) => byKey.get(nameKey(name)) ?? byPosition.get(positionIn(name));
}

/** `columnLookup`, for columns that must be there. */
export function columnFinder(table: Table, messages: Messages): (name: string) => Column {
  const lookUp = columnLookup(table);
  return (name) => {
    const column = lookUp(name);
    if (column) return column;
    const known = listed(table.columns.map((other) => other.name));
    throw messages.error(`there is no column '${name}'. The columns are ${known}.`);
  };
}

/** Whether a row has no value. */
export function gapsOf(column: Column): (row: number) => boolean {
  return column.kind === 'number'
    ? (row) => Number.isNaN(column.values[row])
    : (row) => column.codes[row] < 0;
}

/** A text column of these cells, of which `undefined` is missing. */
export function textColumn(name: string, cells: readonly (string | undefined)[]): TextColumn {
  const categories = [...new Set(cells)].filter((cell) => cell !== undefined).sort(byCodePoint);
  const codeOf = new Map<unknown, number>(categories.map((category, code) => [category, code]));
  const codes = Int32Array.from(cells, (cell) => codeOf.get(cell) ?? -1);
  return { kind: 'text', name, categories, codes };
}

/** The order in which the reader gives categories. */
function byCodePoint(a: string, b: string): number {
  const differing = a.split('').findIndex((unit, at) => unit !== b[at]);
  const at = differing < 0 ? a.length : differing;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

export function asText(column: Column): TextColumn {
  if (column.kind === 'text') return column;
  const cells = Array.from(column.values, (x) => (Number.isNaN(x) ? undefined : String(x)));
  return { ...textColumn(column.name, cells), position: column.position };
}

/** Gives each row the number of its category. */
export function asNumbers(
  { name, position, categories, codes }: TextColumn,
  parse: (category: string, code: number) => number,
): NumberColumn {
  const numbers = categories.map(parse);
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) {
    values[row] = codes[row] < 0 ? Number.NaN : numbers[codes[row]];
  }
  return { kind: 'number', name, position, values };
}

/** Renames each category. Those given one name merge, and `undefined` makes one missing. */
export function recoded(
  column: TextColumn,
  rename: (category: string, code: number) => string | undefined,
): TextColumn {
  const names = column.categories.map(rename);
  if (names.every((name, code) => name === column.categories[code])) return column;
  const categories = [...new Set(names)].filter((name) => name !== undefined);
  const codeOf = new Map<unknown, number>(categories.map((category, code) => [category, code]));
  const next = names.map((name) => codeOf.get(name) ?? -1);
  return { ...column, categories, codes: column.codes.map((code) => (code < 0 ? -1 : next[code])) };
}

/** Finds the one of `known` that a text spells: itself, or else the same boolean or number. */
export function speller(known: readonly string[]): (text: string) => string | undefined {
  const exact = new Set(known);
  let byKey: Map<string, string> | undefined;
  return (text) => {
    if (exact.has(text)) return text;
    byKey ??= new Map(known.map((other) => [categoryKey(other), other] as const).reverse());
    return byKey.get(categoryKey(text));
  };
}

/** With one category for all the spellings of a boolean or a number. */
export function mergeSpellings(column: TextColumn): TextColumn {
  const first = new Map<string, string>();
  return recoded(column, (category) => {
    const key = categoryKey(category);
    if (!first.has(key)) first.set(key, category);
    return first.get(key);
  });
}

/** These rows of a column, with only the categories that they have. */
export function takeRows<C extends Column>(column: C, rows?: Int32Array): C {
  if (!rows) return column;
  if (column.kind === 'number') {
    return { ...column, values: Float64Array.from(rows, (row) => column.values[row]) };
  }
  const codes = rows.map((row) => column.codes[row]);
  const used = new Set(codes);
  return recoded({ ...column, codes }, (name, code) => (used.has(code) ? name : undefined)) as C;
}
