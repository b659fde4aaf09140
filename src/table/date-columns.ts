// A text column of dates as a column of days since 1970.
import { isMissingWord } from './categories.js';
import { asNumbers } from './columns.js';
import { detectDates, parseDate } from './dates.js';
import type { Messages } from './messages.js';
import type { NumberColumn, TextColumn } from './table.js';

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** The order of a column's dates, or undefined if it holds other text. `usual` settles a doubt. */
export function dateOrderOf(
  { name, categories }: TextColumn,
  usual: DateOrder | undefined,
  messages: Messages,
): DateOrder | undefined {
  const texts = categories.filter((text) => !isMissingWord(text));
  const found = texts.length > 0 ? detectDates(texts) : undefined;
  if (found?.order !== 'ambiguous') return found?.order;
  if (usual && texts.every((text) => !Number.isNaN(parseDate(text, usual)))) return usual;
  throw messages.error(
    `column '${name}' holds dates such as '${found.example}', which may have the day or the month first. Set ${messages.say.option('dateOrder')} to dmy or mdy.`,
  );
}

export function daysOf(
  column: TextColumn,
  order: DateOrder,
  lines: Int32Array,
  messages: Messages,
): NumberColumn {
  return asNumbers(column, (text, code) => {
    const days = parseDate(text, order);
    if (!Number.isNaN(days) || isMissingWord(text)) return days;
    throw messages.error(
      `column '${column.name}' holds '${text}', which is not a date in the order ${order}. Correct it, or set ${messages.say.option('dateOrder')}.`,
      lines[column.codes.indexOf(code)],
    );
  });
}
