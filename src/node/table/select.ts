import { nameKey } from '../../table/names.js';
import { MissingColumnError } from '../file-error.js';
import type { Layout } from './layout.js';
import { NAME_OPTIONS, type ReadTableOptions } from './options.js';
import { listed, quoted, type Report } from './report.js';

export interface Selected {
  readonly name: string;
  /** Its place in a row, from 0. */
  readonly index: number;
  /** The type that the options ask for. */
  readonly forced: 'number' | 'text' | undefined;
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
  const known = new Set(keys);
  const [wanted, ignored, text, numbers] = NAME_OPTIONS.map((option) => {
    const unknown = options[option]?.filter((name) => !known.has(nameKey(name))) ?? [];
    if (unknown.length === 0) return new Set(options[option]?.map(nameKey));
    throw new MissingColumnError(
      report.path,
      `there is no column ${listed(unknown)}. The columns are ${listed(names)}.`,
      {
        line: header?.line,
      },
    );
  });

  const selected: Selected[] = [];
  const indexOf = new Map<string, number>();
  for (const [index, name] of names.entries()) {
    const key = keys[index];
    if (ignored.has(key) || (options.columns && !wanted.has(key))) continue;
    const asked = wanted.has(key) || text.has(key) || numbers.has(key);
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
        `${quoted(name)} is also the name of column ${twin + 1}. Rename one, or leave both out with ${report.option('ignore')}.`,
        { line: header?.line, column: index + 1, option: 'ignore' },
      );
    }
    if (text.has(key) && numbers.has(key)) {
      throw report.error(
        `${quoted(name)} is in both ${report.option('textColumns')} and ${report.option('numberColumns')}.`,
      );
    }
    if (header && unnamed) report.note(`Column ${index + 1} has no name, so it is "${name}".`);
    indexOf.set(key, index);
    const forced = text.has(key) ? 'text' : numbers.has(key) ? 'number' : undefined;
    selected.push({ name, index, forced });
  }
  return selected;
}
