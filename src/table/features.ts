// Which of a table's columns are features, and in what form.
import { counted, listed } from '../core/phrases.js';
import { asText, mergeSpellings } from './columns.js';
import { dateOrderOf, daysOf } from './date-columns.js';
import type { DateOrder } from './dates.js';
import type { Messages } from './messages.js';
import { missingRows, withoutGapWords } from './missing.js';
import type { Column, NumberColumn, TextColumn } from './table.js';

export interface FeatureChoices {
  /** Columns that the caller says are categories, or quantities. */
  readonly named: ReadonlyMap<Column, 'text' | 'number'>;
  readonly dateOrder?: DateOrder;
  readonly penalised: boolean;
  readonly lines: Int32Array;
}

/** With fewer rows, a column of mostly distinct values need not be one of identifiers. */
export const FEWEST_IDENTIFIERS = 20;

/** Turns dates into numbers, and leaves out columns that can say nothing about new rows. */
export function chooseFeatures(
  columns: readonly Column[],
  choices: FeatureChoices,
  messages: Messages,
): Column[] {
  const { named, dateOrder, lines } = choices;
  const empty: string[] = [];
  const identifiers = new Set<Column>();
  const features = columns.flatMap((column): Column | [] => {
    if (missingRows(column).length === lines.length) {
      empty.push(column.name);
      return [];
    }
    if (named.get(column) === 'text') return mergeSpellings(asText(column));
    if (column.kind === 'number') {
      if (!named.has(column) && !column.date) checkRowNumbers(column, messages);
      return column;
    }
    const order = dateOrderOf(column, dateOrder, messages);
    if (order) return daysOf(column, order, lines, messages);
    const merged = mergeSpellings(column);
    if (isIdentifiers(withoutGapWords(merged) as TextColumn)) identifiers.add(merged);
    return merged;
  });
  if (empty.length > 0) messages.note(`Left out ${listed(empty)}, with no value in any row.`);
  const dates = features.flatMap((column) =>
    column.kind === 'number' && column.date ? column.name : [],
  );
  if (dates.length > 0) messages.note(`Read the dates in ${listed(dates)} as days since 1970.`);
  const rest = features.filter((column) => !identifiers.has(column));
  const keep = messages.say.option('textColumns');
  if (rest.length > 0 && identifiers.size > 0) {
    const names = listed(Array.from(identifiers, ({ name }) => name));
    messages.note(
      `Left out ${names}: most values differ, like identifiers or free text. To keep a column as categories, name it in ${keep}.`,
    );
    return rest;
  }
  for (const { name, categories } of identifiers as Set<TextColumn>) {
    const problem = `column '${name}' has ${counted(categories.length, 'text')} in ${counted(lines.length, 'row')}, like identifiers, and there is no other to predict from. Add one, or insist with ${keep}.`;
    const fitsAnything = categories.length === lines.length && !choices.penalised;
    if (fitsAnything && lines.length >= FEWEST_IDENTIFIERS) throw messages.error(problem);
    messages.warn(problem);
  }
  return features;
}

/** An indicator for each row fits any target exactly, and says nothing about new rows. */
function isIdentifiers(column: TextColumn): boolean {
  const { categories, codes } = column;
  const present = codes.length - missingRows(column).length;
  if (present < FEWEST_IDENTIFIERS) return categories.length === codes.length;
  return categories.length > present / 2;
}

const IDENTIFIER_NAME = /(^|[^\p{L}])(id|row\W?(names?|number)?)$/iu;
const CAMEL_CASE_ID = /\p{Ll}I[dD]$/u;

/** Numbers may be a quantity even if they look like identifiers, so they stay, with a warning. */
function checkRowNumbers({ name, values }: NumberColumn, messages: Messages): void {
  if (!values.every(Number.isInteger)) return;
  const countsRows =
    values.length >= FEWEST_IDENTIFIERS &&
    (values[0] === 0 || values[0] === 1) &&
    values.every((value, row) => value === values[0] + row);
  const isNamedSo = IDENTIFIER_NAME.test(name) || CAMEL_CASE_ID.test(name);
  if (!countsRows && !(isNamedSo && new Set(values).size > values.length / 2)) return;
  const { option } = messages.say;
  messages.warn(
    `column '${name}' ${countsRows ? 'counts the rows' : 'looks like identifiers'}, and is fitted as a quantity. If it is none, leave it out with ${option('ignore')}; if it is, name it in ${option('numberColumns')}.`,
  );
}
