import type { Rows } from '../device/rows.js';
import type { DateOrder } from './dates.js';
import { nameKey } from './names.js';
import type { Column, NumberColumn, TextColumn } from './table.js';

/** A column of X for a number, or for a date's days since 1970. */
export interface NumberPredictor {
  readonly name: string;
  readonly kind: 'number' | 'date';
  /** Of a date's parts in the fit. */
  readonly order?: DateOrder;
  /** The percent or currency sign that the cells had. */
  readonly unit?: string;
  /** What stands in for a missing value. Without it, one is an error. */
  readonly fill?: number;
  /** Whether a second column of X is 1 where the value is missing. */
  readonly indicator?: boolean;
}

/** A column of X for each category. */
export interface TextPredictor {
  readonly name: string;
  readonly kind: 'text';
  readonly categories: readonly string[];
  /** The category that has no indicator, if any. It is not among `categories`. */
  readonly reference?: string;
  /** Categories that only rows left out of the fit had. They have no weight, and are no error. */
  readonly unfitted?: readonly string[];
  /** The category of a missing value. Without it, one is an error. */
  readonly fill?: string;
}

/** How a table's column becomes columns of X. */
export type Predictor = NumberPredictor | TextPredictor;

/** The category of missing text, which no cell with a value can have. */
export const MISSING_CATEGORY = '';

/** X is stored sparse once at most this share of it can be other than zero. */
const SPARSE_DENSITY = 0.25;

export function widthOf(predictor: Predictor): number {
  if (predictor.kind === 'text') return predictor.categories.length;
  return predictor.indicator ? 2 : 1;
}

export function featureName(column: string, category: string): string {
  return `${column}=${category === MISSING_CATEGORY ? '(missing)' : category}`;
}

export function featureNames(predictors: readonly Predictor[]): string[] {
  return predictors.flatMap((predictor) => {
    const { name } = predictor;
    if (predictor.kind === 'text') return predictor.categories.map((c) => featureName(name, c));
    return predictor.indicator ? [name, featureName(name, MISSING_CATEGORY)] : [name];
  });
}

/**
 * The columns of X for a table's column, or for one feature such as `city=Ulm`. A number's name
 * leaves out its indicator, whose weight is in other units.
 */
export function featuresNamed(
  predictors: readonly Predictor[],
  name: string,
): number[] | undefined {
  let first = 0;
  for (const predictor of predictors) {
    if (nameKey(predictor.name) === nameKey(name)) {
      return predictor.kind === 'text' ? predictor.categories.map((_, k) => first + k) : [first];
    }
    first += widthOf(predictor);
  }
  const features = featureNames(predictors);
  // Categories may differ in letter case alone.
  const exact = features.indexOf(name);
  const column = exact >= 0 ? exact : features.map(nameKey).indexOf(nameKey(name));
  return column >= 0 ? [column] : undefined;
}

/** Gives `put` a predictor's entries in one row of X. */
type Encoder = (row: number, put: (column: number, value: number) => void) => void;

function numberEncoder(
  predictor: NumberPredictor,
  { values }: NumberColumn,
  start: number,
): Encoder {
  const { fill = Number.NaN, indicator } = predictor;
  return (row, put) => {
    const isMissing = Number.isNaN(values[row]);
    put(start, isMissing ? fill : values[row]);
    if (isMissing && indicator) put(start + 1, 1);
  };
}

function textEncoder(predictor: TextPredictor, column: TextColumn, start: number): Encoder {
  const known = new Map<unknown, number>(predictor.categories.map((text, k) => [text, k]));
  // A missing value has the code −1.
  const places = Int32Array.from([predictor.fill, ...column.categories], (c) => known.get(c) ?? -1);
  return (row, put) => {
    const place = places[column.codes[row] + 1];
    if (place >= 0) put(start + place, 1);
  };
}

/** X for `columns`, which pair up with `predictors`. A category with no indicator gives zeros. */
export function encodeRows(
  predictors: readonly Predictor[],
  columns: readonly Column[],
  rows: number,
): Rows {
  let [width, mostInRow] = [0, 0];
  const encoders = predictors.map((predictor, j) => {
    const start = width;
    width += widthOf(predictor);
    mostInRow += predictor.kind === 'text' ? 1 : widthOf(predictor);
    return predictor.kind === 'text'
      ? textEncoder(predictor, columns[j] as TextColumn, start)
      : numberEncoder(predictor, columns[j] as NumberColumn, start);
  });
  const sparse = mostInRow <= SPARSE_DENSITY * width;
  const values = new Float64Array(rows * (sparse ? mostInRow : width));
  const columnIndices = new Int32Array(sparse ? values.length : 0);
  const rowPointers = new Int32Array(sparse ? rows + 1 : 0);
  let [row, entries] = [0, 0];
  const put = (column: number, value: number): void => {
    if (sparse) columnIndices[entries] = column;
    values[sparse ? entries++ : row * width + column] = value;
  };
  for (; row < rows; row++) {
    for (const encode of encoders) encode(row, put);
    if (sparse) rowPointers[row + 1] = entries;
  }
  if (!sparse) return { rows, columns: width, values };
  return {
    rows,
    columns: width,
    rowPointers,
    columnIndices: columnIndices.subarray(0, entries),
    values: values.subarray(0, entries),
  };
}
