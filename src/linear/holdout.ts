import { DataError } from '../core/errors.js';
import { counted } from '../core/phrases.js';
import { type GlmLoss, isClassifier } from '../glm/losses.js';
import { assignFolds } from './folds.js';
import { type Classes, findClasses } from './labels.js';

export interface HoldoutOptions {
  /** The share of the rows that is kept out of the fit, and scored. */
  holdout?: number;
  /** Decides the held-out rows and the folds. Default 0. */
  seed?: number;
}

/** The rows' weights in each part, which are 0 in the other. So X need not be copied. */
export interface Split {
  readonly weights?: Float64Array;
  readonly heldOut?: Float64Array;
}

/** The fraction is at fault, and not the data. */
export class HoldoutError extends DataError {}

/** Holds out a share of the rows that have a weight, from each class alike. */
export function splitRows(
  data: { y: ArrayLike<unknown>; weights?: Float64Array; loss: GlmLoss['name'] },
  { holdout: fraction, seed = 0 }: HoldoutOptions,
): Split {
  if (!fraction) return { weights: data.weights };
  const { y, weights = new Float64Array(y.length).fill(1) } = data;
  const eligible = isClassifier(data.loss) ? withoutLoneRows(weights, findClasses(y)) : { weights };
  const rows = eligible.weights.filter((weight) => weight > 0).length;
  const dueBy = (rank: number): number => Math.round(rank * fraction);
  if (dueBy(rows) === 0 || dueBy(rows) === rows) {
    throw new HoldoutError(
      (say) =>
        `${say.option('holdout')} ${fraction} of ${counted(rows, 'row')} leaves none to ${dueBy(rows) ? 'fit' : 'score'}. Give another fraction.`,
    );
  }
  // With a fold for each row, the folds rank the rows class by class, shuffled within each.
  const ranks = assignFolds(eligible.weights, eligible.classes, { folds: rows, seed });
  const isHeldOut = (row: number): boolean =>
    ranks[row] >= 0 && dueBy(ranks[row] + 1) > dueBy(ranks[row]);
  return {
    weights: weights.map((weight, row) => (isHeldOut(row) ? 0 : weight)),
    heldOut: weights.map((weight, row) => (isHeldOut(row) ? weight : 0)),
  };
}

/** The only row of a class must be fitted. */
function withoutLoneRows(
  weights: Float64Array,
  { labels, indices }: Classes,
): { weights: Float64Array; classes?: Classes } {
  const counts = labels.map(() => 0);
  for (let row = 0; row < weights.length; row++) if (weights[row] > 0) counts[indices[row]]++;
  let next = 0;
  const places = counts.map((count) => (count > 1 ? next++ : -1));
  return {
    weights: weights.map((weight, row) => (places[indices[row]] < 0 ? 0 : weight)),
    classes: {
      labels: labels.filter((_, index) => places[index] >= 0),
      indices: indices.map((index) => places[index]),
    },
  };
}
