import { assignFolds } from './folds.js';
import { findClasses } from './labels.js';

/** The rows' weights in each part, which are 0 in the other. So X need not be copied. */
export interface Split {
  readonly fitted: Float64Array;
  readonly heldOut: Float64Array;
}

/** Holds out `round(rows × fraction)` of the rows that have a weight. */
export function holdOut(
  y: ArrayLike<unknown>,
  weights: Float64Array,
  { fraction, seed, stratified }: { fraction: number; seed: number; stratified: boolean },
): Split {
  const rows = weights.filter((weight) => weight > 0).length;
  const dueBy = (rank: number): number => Math.round(rank * fraction);
  // With a fold for each row, the folds rank the rows class by class, shuffled within each.
  const ranks = assignFolds(weights, stratified ? findClasses(y) : undefined, {
    folds: rows,
    seed,
  });
  const isHeldOut = (row: number): boolean => dueBy(ranks[row] + 1) > dueBy(ranks[row]);
  return {
    fitted: weights.map((weight, row) => (isHeldOut(row) ? 0 : weight)),
    heldOut: weights.map((weight, row) => (isHeldOut(row) ? weight : 0)),
  };
}
