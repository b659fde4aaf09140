import type { DateOrder } from '../../table/dates.js';
import { columnSearch, nameKey } from '../../table/names.js';
import { MissingColumnError } from '../file-error.js';
import type { Layout } from './layout.js';
import type { ReadTableOptions } from './options.js';
import { listed, quoted, type Report } from './report.js';

export interface Selected {
  readonly name: string;
  /** Its place in a row, from 0. */
  readonly index: number;
  /** The type that the options ask for. */
  readonly forced: 'number' | 'text' | DateOrder | undefined;
}

/** What pandas calls its unnamed index column, once it has read and saved it again. */
const PANDAS_INDEX = /^Unnamed: 0(\.\d+)?$/;

/** Names the columns, and picks those to read. */
export function selectColumns(
  { header, numeric, body }: Layout,
  options: ReadTableOptions,
  report: Report,
): Selected[] {
  const names = numeric.map((_, i) => header?.cells[i].normalize('NFC') || `column ${i + 1}`);
  const keys = names.map(nameKey);
  const search = columnSearch(names);
  /** Twins share a key, so a name stands for both, and a position for one. */
  const resolve = (given: readonly string[] = []): (string | number)[] => {
    const found = given.map((name) => {
      const index = search(name);
      return keys[index] === nameKey(name) ? keys[index] : index;
    });
    const unknown = given.filter((_, i) => found[i] === -1);
    if (unknown.length === 0) return found;
    throw new MissingColumnError(
      report.path,
      `there is no column ${listed(unknown)}. The columns are ${listed(names)}.`,
      { line: header?.line },
    );
  };
  const [wanted, ignored, text, numbers] = [
    options.columns,
    options.ignore,
    options.textColumns,
    options.numberColumns,
  ].map((given) => {
    const found = new Set(resolve(given));
    return (index: number): boolean => found.has(index) || found.has(keys[index]);
  });
  const orders = Object.values(options.dateColumns ?? {});
  const dates = new Map(
    resolve(Object.keys(options.dateColumns ?? {})).map((found, i) => [found, orders[i]]),
  );

  const selected: Selected[] = [];
  const indexOf = new Map<string, number>();
  for (const [index, name] of names.entries()) {
    const key = keys[index];
    if (ignored(index) || (options.columns && !wanted(index))) continue;
    const forced = text(index)
      ? 'text'
      : numbers(index)
        ? 'number'
        : (dates.get(key) ?? dates.get(index));
    const asked = wanted(index) || forced !== undefined;
    const unnamed = !header?.cells[index];
    if (!asked && unnamed && body.length > 0 && body.every((row) => !row.cells[index])) {
      report.note(`Left out column ${index + 1}, which has no name and starts out empty.`);
      continue;
    }
    if (!asked && header && names.length > 1 && (unnamed ? index === 0 : PANDAS_INDEX.test(name))) {
      report.note(
        `Left out ${quoted(name)}, an unnamed index of the rows. To use it, give it a name.`,
      );
      continue;
    }
    const twin = indexOf.get(key);
    if (twin !== undefined) {
      throw report.error(
        `${quoted(name)} is also the name of column ${twin + 1}. Rename one, or leave it out by its position with ${report.option('ignore')}.`,
        { line: header?.line, column: index + 1, option: 'ignore' },
      );
    }
    if (text(index) && numbers(index)) {
      throw report.error(
        `${quoted(name)} is in both ${report.option('textColumns')} and ${report.option('numberColumns')}.`,
      );
    }
    if (header && unnamed) report.note(`Column ${index + 1} has no name, so it is "${name}".`);
    indexOf.set(key, index);
    selected.push({ name, index, forced });
  }
  return selected;
}
