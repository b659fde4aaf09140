// A text column of dates as a column of days since 1970.
import { isMissingWord } from './categories.js';
import { asNumbers } from './columns.js';
import { type DateOrder, detectDates, parseDate } from './dates.js';
import type { Messages } from './messages.js';
import type { NumberColumn, TextColumn } from './table.js';

/** The order of a column's dates, or undefined if it holds other text. `given` prevails where it fits. */
export function dateOrderOf(
  { name, categories }: TextColumn,
  given: DateOrder | undefined,
  messages: Messages,
): DateOrder | undefined {
  const found = detectDates(categories);
  if (!found) return undefined;
  const fits = (order: DateOrder): boolean =>
    categories.every((text) => isMissingWord(text) || !Number.isNaN(parseDate(text, order)));
  if (given && fits(given)) return given;
  if (found.order !== 'ambiguous') return found.order;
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
  const dates = asNumbers(column, (text, code) => {
    const days = parseDate(text, order);
    if (!Number.isNaN(days) || isMissingWord(text)) return days;
    throw messages.error(
      `column '${column.name}' holds '${text}', which is not a date in the order ${order}. Correct it, or set ${messages.say.option('dateOrder')}.`,
      lines[column.codes.indexOf(code)],
    );
  });
  return { ...dates, date: order };
}
