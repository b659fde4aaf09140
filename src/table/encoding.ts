import type { Rows } from '../device/rows.js';
import type { Column, TextColumn } from './table.js';

/** How a table's column becomes columns of X: itself, or one indicator for each category. */
export type Predictor =
  | { readonly name: string; readonly kind: 'number' }
  | {
      readonly name: string;
      readonly kind: 'text';
      readonly categories: readonly string[];
      /** The category that has no indicator, if any. It is not among `categories`. */
      readonly reference?: string;
    };

/** X is stored sparse once at most this share of it can be other than zero. */
const SPARSE_DENSITY = 0.25;

export function widthOf(predictor: Predictor): number {
  return predictor.kind === 'text' ? predictor.categories.length : 1;
}

export function featureNames(predictors: readonly Predictor[]): string[] {
  return predictors.flatMap((predictor) =>
    predictor.kind === 'text'
      ? predictor.categories.map((category) => `${predictor.name}=${category}`)
      : [predictor.name],
  );
}

/**
 * A column's indicators add up to the intercept's column. Without a penalty the weights would not
 * be unique, so the first category goes, as in R. A penalty should treat all categories alike.
 */
export function choosePredictors(
  columns: readonly Column[],
  { penalised, intercept }: { penalised: boolean; intercept: boolean },
): Predictor[] {
  const standsForIntercept = intercept ? undefined : columns.find(({ kind }) => kind === 'text');
  return columns.map((column) => {
    const { name } = column;
    if (column.kind === 'number') return { name, kind: 'number' };
    if (penalised || column === standsForIntercept) {
      return { name, kind: 'text', categories: column.categories };
    }
    const [reference, ...categories] = column.categories;
    return { name, kind: 'text', categories, reference };
  });
}

/** For each category of `column`, its place among the predictor's indicators, or −1. */
function indicatorPlaces(predictor: Predictor, column: TextColumn): Int32Array {
  const known = predictor.kind === 'text' ? predictor.categories : [];
  const places = new Map(known.map((category, place) => [category, place]));
  return Int32Array.from(column.categories, (category) => places.get(category) ?? -1);
}

/** X for `columns`, which pair up with `predictors`. A category with no indicator gives zeros. */
export function encodeRows(
  predictors: readonly Predictor[],
  columns: readonly Column[],
  rows: number,
): Rows {
  let width = 0;
  const sources = columns.map((column, j) => {
    const start = width;
    width += widthOf(predictors[j]);
    if (column.kind === 'number') return { start, numbers: column.values };
    return { start, codes: column.codes, places: indicatorPlaces(predictors[j], column) };
  });
  const sparse = columns.length <= SPARSE_DENSITY * width;
  const values = new Float64Array(rows * (sparse ? columns.length : width));
  const columnIndices = new Int32Array(sparse ? values.length : 0);
  const rowPointers = new Int32Array(sparse ? rows + 1 : 0);
  let entries = 0;
  for (let i = 0; i < rows; i++) {
    for (const { start, numbers, codes, places } of sources) {
      const place = numbers ? 0 : places[codes[i]];
      if (place < 0) continue;
      if (sparse) columnIndices[entries] = start + place;
      values[sparse ? entries++ : i * width + start + place] = numbers ? numbers[i] : 1;
    }
    if (sparse) rowPointers[i + 1] = entries;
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
