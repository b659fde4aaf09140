// New rows of a table, in the columns that a model was fitted on.
import { counted, listed } from '../core/phrases.js';
import type { GlmLoss } from '../glm/losses.js';
import { asText, recoded, speller, takeRows } from '../table/columns.js';
import { type ConformOptions, conform, numbersIn } from '../table/conform.js';
import { encodeRows, MISSING_CATEGORY } from '../table/encoding.js';
import type { Messages } from '../table/messages.js';
import { type MissingPolicy, MissingValues, marksGap, missingRows } from '../table/missing.js';
import type { Column, NumberColumn, Table } from '../table/table.js';
import { type Examples, targetsOf, weightsOf } from './examples.js';
import type { TableInput } from './input-section.js';
import type { Label } from './types.js';

/** Asks for the rows' targets too, so that they can be scored. */
export interface Scoring {
  readonly loss: GlmLoss['name'];
  /** Those of the fit, for a classifier. */
  readonly labels?: readonly Label[];
  readonly sampleWeight?: string;
}

export interface NewRowsRequest extends ConformOptions {
  /** The table's column for one of the model's. */
  find(name: string): Column;
  /** By default `'fill'`, where the model has a fill value. */
  readonly missing?: MissingPolicy;
  readonly scoring?: Scoring;
}

export interface NewRows extends Examples {
  /** The rows of the table that X has, or undefined for all. */
  readonly kept?: Int32Array;
}

/** `y` is empty without `scoring`. */
export function encodeNewRows(
  table: Table,
  input: TableInput,
  request: NewRowsRequest,
  messages: Messages,
): NewRows {
  const { find, scoring, missing: policy = 'fill' } = request;
  const { predictors, file } = input;
  const context = { ...request, decimal: file?.decimal, lines: table.lines, messages };
  const numbers = (name?: string): NumberColumn | undefined =>
    name === undefined ? undefined : numbersIn(find(name), { decimal: file?.decimal }, context);
  // A model of an earlier release does not say whether it had units.
  const checkUnit = (column: Column, unit?: string): Column => {
    if (table.format && (file || unit)) warnOfUnit(column, unit, messages);
    return column;
  };
  const all = predictors.map((predictor) => {
    const column = find(predictor.name);
    if (predictor.kind === 'number') checkUnit(column, predictor.unit);
    return conform(column, predictor, context);
  });
  const offset = numbers(input.offset);
  const weight = numbers(scoring?.sampleWeight);
  const target = scoring && respelt(checkUnit(find(input.target), file?.targetUnit), scoring);
  const unfilled = [all.filter((_, j) => predictors[j].fill === undefined), offset ?? []].flat();
  if (policy === 'fill') refuseGaps(unfilled, table.lines, messages);
  const missing = new MissingValues(
    {
      required: [target ?? [], weight ?? [], offset ?? []].flat(),
      features: all,
      lines: table.lines,
    },
    policy,
    messages,
  );
  const { kept, lines } = missing;
  const columns = all.map((column) => takeRows(column, kept));
  const hasCategory = (j: number): boolean => predictors[j].fill === MISSING_CATEGORY;
  missing.report({
    "used the fit's mean for": columns.filter(({ kind }) => kind === 'number'),
    "used the fit's category for them in": columns.filter((_, j) => hasCategory(j)),
    "used the fit's commonest category for": columns.filter(
      ({ kind }, j) => kind === 'text' && !hasCategory(j),
    ),
  });
  return {
    X: encodeRows(predictors, columns, lines.length),
    y: target ? targetsOf(takeRows(target, kept), scoring.loss, lines, messages) : [],
    weights: weight && weightsOf(takeRows(weight, kept), lines, messages),
    offset: offset && takeRows(offset, kept).values,
    kept,
  };
}

function refuseGaps(columns: readonly Column[], lines: Int32Array, messages: Messages): void {
  for (const column of columns) {
    const [row] = missingRows(column);
    if (row === undefined) continue;
    throw messages.error(
      `a value of '${column.name}' is missing, and the model has nothing to fill it with. Fill it in, or leave the row out.`,
      lines[row],
    );
  }
}

function warnOfUnit(column: Column, fitted: string | undefined, messages: Messages): void {
  if (column.kind !== 'number' || (column.unit || undefined) === fitted) return;
  if (column.values.every(Number.isNaN)) return;
  const said = (unit?: string): string => (unit ? `is in ${unit}` : 'has no unit');
  const isPercent = fitted === '%' || column.unit === '%';
  messages.warn(
    `column '${column.name}' ${said(column.unit)} here, but in the fit it ${said(fitted)}. ${isPercent ? '5% is read as 0.05, and 5 as 500%' : 'Nothing is converted'}, so write it as the fit had it.`,
  );
}

/** A target of text, with its labels spelt as in the fit. */
function respelt(target: Column, { labels }: Scoring): Column {
  if (typeof labels?.[0] !== 'string') return target;
  const spell = speller(labels as readonly string[]);
  return recoded(asText(target), (text) => spell(text) ?? (marksGap(text) ? undefined : text));
}

/** No prediction can equal such a label, so it lowers the accuracy for a reason worth naming. */
export function warnOfUnseenLabels(
  y: ArrayLike<Label>,
  labels: readonly Label[],
  messages: Messages,
): void {
  warnOfUnseen([unseenLabels(y, labels)], labels, messages);
}

interface Unseen {
  readonly rows: number;
  readonly labels: readonly Label[];
}

export function unseenLabels(y: ArrayLike<Label>, labels: readonly Label[]): Unseen {
  const known = new Set(labels);
  const unseen = Array.from(y).filter((label) => !known.has(label));
  return { rows: unseen.length, labels: [...new Set(unseen)] };
}

/** `parts` has an entry for each rank. */
export function warnOfUnseen(
  parts: readonly Unseen[],
  labels: readonly Label[],
  messages: Messages,
): void {
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  if (rows === 0) return;
  const unseen = parts.flatMap((part) => part.labels);
  messages.warn(
    `the fit did not see the labels of ${counted(rows, 'row')}, which count as wrong: ${listed([...new Set(unseen)].map(String))}. It saw ${listed(labels.map(String))}.`,
  );
}
