// Brings a column of new rows into the form that it had in the fit.
import { counted, listed } from '../core/phrases.js';
import { isMissingWord } from './categories.js';
import { asNumbers, asText, recoded, speller } from './columns.js';
import { dateOrderOf, daysOf } from './date-columns.js';
import type { DateOrder } from './dates.js';
import {
  MISSING_CATEGORY,
  type NumberPredictor,
  type Predictor,
  type TextPredictor,
} from './encoding.js';
import type { Messages } from './messages.js';
import { type Notation, notNumber, parseNumber } from './numerals.js';
import type { Column, NumberColumn, TextColumn } from './table.js';

export interface ConformOptions {
  /** Gives no weight to a category that the fit did not see, where that is otherwise an error. */
  allowUnseen?: boolean;
  /** The order of the dates, where it is not that of the fit. */
  dateOrder?: DateOrder;
}

interface Context extends ConformOptions, Pick<Notation, 'decimal'> {
  readonly lines: Int32Array;
  readonly messages: Messages;
}

export function conform(column: Column, predictor: Predictor, context: Context): Column {
  if (predictor.kind === 'text') return conformText(asText(column), predictor, context);
  if (predictor.kind === 'date') return conformDates(column, predictor, context);
  return numbersIn(column, { unit: predictor.unit, decimal: context.decimal }, context);
}

/** A column that must hold numbers. */
export function numbersIn(
  column: Column,
  notation: Notation,
  { lines, messages }: Pick<Context, 'lines' | 'messages'>,
): NumberColumn {
  if (column.kind === 'number') return column;
  return asNumbers(column, (text, code) => {
    const value = parseNumber(text, notation);
    if (!Number.isNaN(value) || isMissingWord(text)) return value;
    throw messages.error(notNumber(column.name, text, notation), lines[column.codes.indexOf(code)]);
  });
}

function conformDates(
  given: Column,
  { order: fitted }: NumberPredictor,
  { dateOrder, lines, messages }: Context,
): NumberColumn {
  if (given.kind === 'number' && given.date) return given;
  const column = asText(given);
  // Dates that began with the year in the fit tell nothing about the order of others.
  const known = dateOrder ?? (fitted === 'ymd' ? undefined : fitted);
  return daysOf(
    column,
    known ?? dateOrderOf(column, undefined, messages) ?? 'ymd',
    lines,
    messages,
  );
}

function conformText(
  given: TextColumn,
  { reference, categories, fill, unfitted = [] }: TextPredictor,
  { allowUnseen, lines, messages }: Context,
): TextColumn {
  const known = reference === undefined ? categories : [reference, ...categories];
  const spell = speller(known);
  const column = recoded(
    given,
    (text) => spell(text) ?? (fill !== undefined && isMissingWord(text) ? undefined : text),
  );
  const isUnseen = column.categories.map((category) => spell(category) === undefined);
  if (!isUnseen.includes(true)) return column;
  const outcome = reference === undefined ? 'no weight' : `the weight of '${reference}'`;
  const spellUnfitted = speller(unfitted);
  const isWrong = column.categories.map((text, code) => isUnseen[code] && !spellUnfitted(text));
  const row = column.codes.findIndex((code) => isWrong[code]);
  if (row >= 0 && !allowUnseen) {
    const seen = listed(known.filter((category) => category !== MISSING_CATEGORY));
    throw messages.error(
      `column '${column.name}' holds '${column.categories[column.codes[row]]}', and the fit saw only ${seen}. Correct it, or give it ${outcome} with ${messages.say.option('allowUnseen')}.`,
      lines[row],
    );
  }
  const rows = counted(column.codes.filter((code) => isUnseen[code]).length, 'row');
  const unseen = listed(column.categories.filter((_, code) => isUnseen[code]));
  messages.note(`'${column.name}' is unseen in ${rows} (${unseen}): ${outcome}.`);
  return column;
}
