import { assignFolds } from '../linear/folds.js';
import { findClasses } from '../linear/labels.js';
import type { Examples } from './examples.js';
import { usageError } from './failure.js';
import { counted } from './terminal.js';

/** The rows' weights in each part, which are 0 in the other. So X need not be copied. */
export interface Split {
  readonly fitted: Float64Array;
  readonly heldOut: Float64Array;
}

export function holdOut(
  { y, weights = new Float64Array(y.length).fill(1) }: Examples,
  { fraction, seed, stratified }: { fraction: number; seed: number; stratified: boolean },
): Split {
  const rows = weights.filter((weight) => weight > 0).length;
  const dueBy = (rank: number): number => Math.round(rank * fraction);
  if (dueBy(rows) === 0 || dueBy(rows) === rows) {
    const part = dueBy(rows) === 0 ? 'score' : 'fit';
    throw usageError(
      `--holdout ${fraction} of ${counted(rows, 'row')} leaves none to ${part}. Give another fraction.`,
    );
  }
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
