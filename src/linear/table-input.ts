// A caller's records or Table, for `fitTable` and for a model's predictions.
import { LIBRARY_WORDING } from '../core/errors.js';
import { BOOLEAN, type Check, oneOf } from '../core/option-checks.js';
import { columnFinder } from '../table/columns.js';
import type { ConformOptions } from '../table/conform.js';
import { DATE_ORDERS } from '../table/dates.js';
import type { Messages } from '../table/messages.js';
import { nameKey } from '../table/names.js';
import { type ColumnType, isRecord, isTable, type Records, tableOf } from '../table/records.js';
import type { Table } from '../table/table.js';
import { faultOf, type Input, type TableInput } from './input-section.js';
import type { SavedModel } from './model-file.js';
import { encodeNewRows, type NewRows } from './table-rows.js';

/** Rows whose columns have names. */
export type NamedRows = Records | Table;

export interface NamedRowsOptions extends ConformOptions {
  /** `'error'` refuses a missing value, which by default is filled as in the fit. */
  missing?: 'fill' | 'error';
}

export const NAMED_ROWS_CHECKS: Record<keyof NamedRowsOptions, Check> = {
  allowUnseen: BOOLEAN,
  dateOrder: oneOf(DATE_ORDERS),
  missing: oneOf(['fill', 'error']),
};

export function isNamedRows(X: unknown): X is NamedRows {
  return isTable(X) || (Array.isArray(X) && isRecord(X[0]));
}

export function messagesFor(rows: NamedRows, sinks: Pick<Messages, 'note' | 'warn'>): Messages {
  const sentence = (text: string): string => text[0].toUpperCase() + text.slice(1);
  return {
    say: LIBRARY_WORDING,
    note: sinks.note,
    warn: (text) => sinks.warn(sentence(text)),
    error: (problem, line) =>
      new RangeError(
        line === undefined
          ? sentence(problem)
          : `${isTable(rows) ? 'Line' : 'Row'} ${line}: ${problem}`,
      ),
  };
}

/** Prepares to encode rows for a model. Its `input` is checked when it is first needed. */
export function namedRowsEncoder({
  estimate,
  input,
}: SavedModel): (rows: NamedRows, options: NamedRowsOptions & { offset?: unknown }) => NewRows {
  let checked: TableInput | undefined;
  return (rows, options) => {
    checked ??= tableInput(input, estimate.columns);
    const messages = messagesFor(rows, {
      note: () => undefined,
      warn: (text) => console.warn(`tfjs-cg: ${text}`),
    });
    const table = isTable(rows) ? rows : tableOf(rows, typesOf(checked), messages);
    const findAny = columnFinder(table, messages);
    const names = new Set(table.columns.map(({ name }) => nameKey(name)));
    const find = (name: string): ReturnType<typeof findAny> => {
      if (names.has(nameKey(name))) return findAny(name);
      throw messages.error(
        `the model needs the column '${name}', which no row has. Add it, as null where it is missing.`,
      );
    };
    checkReadAlike(table, checked, messages);
    // The caller's offset stands in for the column's.
    const used = options.offset === undefined ? checked : { ...checked, offset: undefined };
    return encodeNewRows(table, used, { ...options, find }, messages);
  };
}

function tableInput(input: unknown, columns: number): TableInput {
  if ((input as Input | undefined)?.format !== 'table') {
    throw new TypeError(
      "This model has no column names, so X must be a SparseMatrix, a 2-D tensor or an array of rows of numbers. To predict from records, fit with fitTable or 'tfjs-cg fit'.",
    );
  }
  const fault = faultOf(input, columns);
  if (fault === undefined) return input as TableInput;
  throw new Error(
    `The model file is damaged: its "input" ${fault}. Restore it from a copy, or fit the model again.`,
  );
}

function typesOf({ predictors, offset, file }: TableInput): (name: string) => ColumnType {
  const decimal = file?.decimal;
  const types = new Map<string, ColumnType>(
    predictors.map((predictor) => [
      nameKey(predictor.name),
      predictor.kind === 'number' ? { decimal, unit: predictor.unit } : 'text',
    ]),
  );
  if (offset !== undefined) types.set(nameKey(offset), { decimal });
  return (name) => types.get(nameKey(name)) ?? 'unused';
}

/** The caller has read the file, so a difference can only be named. */
function checkReadAlike({ format }: Table, { file }: TableInput, messages: Messages): void {
  if (!format || !file) return;
  if (!file.header && !format.hasHeader && format.width !== file.width) {
    const lacksLastOnly = format.width === file.width - 1 && file.targetPosition === file.width;
    if (!lacksLastOnly) {
      throw messages.error(
        `the table has no header and ${format.width} columns, but that of the fit had ${file.width}, so their names may not match. Give it the same columns.`,
      );
    }
  }
  if (file.decimal === ',' && format.decimal !== ',') {
    messages.warn(
      "the file of the fit had a decimal comma, and this one was not read with one. If it has numbers such as 1.200 for 1200, read it with { decimal: ',' }.",
    );
  }
}
