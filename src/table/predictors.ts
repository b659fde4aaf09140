// What a fit learns from its columns about how to encode them.
import { MISSING_CATEGORY, type NumberPredictor, type Predictor } from './encoding.js';
import type { Column, NumberColumn, TextColumn } from './table.js';

export interface PredictorChoices {
  readonly intercept: boolean;
  isPenalised(name: string): boolean;
  /** Whether a missing value is filled, now or in new rows. */
  readonly fills: boolean;
  /** Of the rows. One that is held out has 0, so it leaves no trace in a fill value. */
  readonly weights?: Float64Array;
}

/**
 * A column's indicators add up to the intercept's column. Without a penalty the weights would not
 * be unique, so the first category goes, as in R. A penalty should treat all categories alike.
 */
export function choosePredictors(
  features: readonly Column[],
  { intercept, isPenalised, fills, weights }: PredictorChoices,
): Predictor[] {
  const standsForIntercept = intercept
    ? undefined
    : features.find(({ kind, name }) => kind === 'text' && !isPenalised(name));
  return features.map((column): Predictor => {
    const { name } = column;
    if (column.kind === 'number') {
      const { date: order, unit } = column;
      const kind = order ? 'date' : 'number';
      return { name, kind, order, unit, ...(fills && numberFill(column, weights)) };
    }
    const fill = fills ? textFill(column, weights) : undefined;
    const all = fill === MISSING_CATEGORY ? [...column.categories, fill] : column.categories;
    if (isPenalised(name) || column === standsForIntercept) {
      return { name, kind: 'text', categories: all, fill };
    }
    return { name, kind: 'text', categories: all.slice(1), reference: all[0], fill };
  });
}

/** Records the categories that only the rows left out had, since those rows are often predicted next. */
export function withUnfitted(predictor: Predictor, whole: Column, fitted: Column): Predictor {
  if (predictor.kind !== 'text' || whole.kind !== 'text' || fitted.kind !== 'text')
    return predictor;
  if (whole.categories.length === fitted.categories.length) return predictor;
  const known = new Set(fitted.categories);
  return { ...predictor, unfitted: whole.categories.filter((category) => !known.has(category)) };
}

/** The weighted mean, and an indicator if the fit has a gap to learn its weight from. */
function numberFill(
  { values }: NumberColumn,
  weights?: Float64Array,
): Pick<NumberPredictor, 'fill' | 'indicator'> {
  let [mean, total] = [0, 0];
  let indicator: true | undefined;
  for (let row = 0; row < values.length; row++) {
    const weight = weights ? weights[row] : 1;
    if (weight === 0) continue;
    if (Number.isNaN(values[row])) indicator = true;
    else {
      total += weight;
      mean += (values[row] - mean) * (weight / total);
    }
  }
  return { fill: mean, indicator };
}

/** A category of its own if the fit has a gap, and otherwise the commonest. */
function textFill({ categories, codes }: TextColumn, weights?: Float64Array): string {
  const totals = new Float64Array(categories.length);
  for (let row = 0; row < codes.length; row++) {
    const weight = weights ? weights[row] : 1;
    if (codes[row] >= 0) totals[codes[row]] += weight;
    else if (weight > 0) return MISSING_CATEGORY;
  }
  return categories[totals.indexOf(totals.reduce((a, b) => Math.max(a, b), 0))] ?? MISSING_CATEGORY;
}
