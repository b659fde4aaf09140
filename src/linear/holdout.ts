import type { Peers } from '../cluster/peers.js';
import { DataError } from '../core/errors.js';
import { counted } from '../core/phrases.js';
import { type GlmLoss, isClassifier } from '../glm/losses.js';
import { assignFolds, assignFoldsOn } from './folds.js';
import { type Classes, findClasses, findClassesOn } from './labels.js';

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

/** A fold's number has 32 bits. */
const MOST_ROWS = 2 ** 31;

/** The fraction is at fault, and not the data. */
export class HoldoutError extends DataError {}

interface Targets {
  readonly y: ArrayLike<unknown>;
  readonly weights?: Float64Array;
  readonly loss: GlmLoss['name'];
}

/** The rows that may be held out. */
interface Eligible {
  readonly weights: Float64Array;
  readonly classes?: Classes;
}

/** Holds out a share of the rows that have a weight, from each class alike. */
export function splitRows(data: Targets, { holdout: fraction, seed = 0 }: HoldoutOptions): Split {
  if (!fraction) return { weights: data.weights };
  const { y, weights = new Float64Array(y.length).fill(1) } = data;
  const classes = isClassifier(data.loss) ? findClasses(y) : undefined;
  const counts = countByClass(weights, classes);
  const eligible = withoutLoneRows(weights, classes, counts);
  const folds = foldsFor(counts, classes, fraction);
  return divide(
    weights,
    assignFolds(eligible.weights, eligible.classes, { folds, seed }),
    fraction,
  );
}

/** This rank's part of what `splitRows` would do with the rows of all. */
export async function splitRowsOn(
  peers: Peers | undefined,
  data: Targets,
  options: HoldoutOptions,
): Promise<Split> {
  const { holdout: fraction, seed = 0 } = options;
  if (!peers || !fraction) return splitRows(data, options);
  const { y, weights = new Float64Array(y.length).fill(1) } = data;
  const classes = isClassifier(data.loss) ? await findClassesOn(peers, y) : undefined;
  const counts = await peers.sum(countByClass(weights, classes));
  const eligible = withoutLoneRows(weights, classes, counts);
  const folds = foldsFor(counts, classes, fraction);
  const places = await assignFoldsOn(peers, eligible.weights, eligible.classes, { folds, seed });
  return divide(weights, places, fraction);
}

function countByClass(weights: Float64Array, classes?: Classes): Float64Array {
  const counts = new Float64Array(classes?.labels.length ?? 1);
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] > 0) counts[classes?.indices[row] ?? 0]++;
  }
  return counts;
}

/** The only row of a class must be fitted. */
function withoutLoneRows(
  weights: Float64Array,
  classes: Classes | undefined,
  counts: Float64Array,
): Eligible {
  if (!classes) return { weights };
  const { labels, indices } = classes;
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

/** With a fold for each eligible row, the folds order the rows class by class, shuffled within each. */
function foldsFor(counts: Float64Array, classes: Classes | undefined, fraction: number): number {
  const rows = counts.reduce((sum, count) => (classes && count < 2 ? sum : sum + count), 0);
  const due = Math.round(rows * fraction);
  if (due === 0 || due === rows) {
    throw new HoldoutError(
      (say) =>
        `${say.option('holdout')} ${fraction} of ${counted(rows, 'row')} leaves none to ${due ? 'fit' : 'score'}. Give another fraction.`,
    );
  }
  if (rows > MOST_ROWS) {
    throw new HoldoutError(
      (say) =>
        `${say.option('holdout')} draws from ${counted(MOST_ROWS, 'row')} at most. Score on a file of its own, with ${say.option('test')}.`,
    );
  }
  return rows;
}

/** Holds out rows at even steps of their order, in which an ineligible row has the place −1. */
function divide(weights: Float64Array, places: Int32Array, fraction: number): Split {
  const dueBy = (place: number): number => Math.round(place * fraction);
  const isHeldOut = (row: number): boolean =>
    places[row] >= 0 && dueBy(places[row] + 1) > dueBy(places[row]);
  return {
    weights: weights.map((weight, row) => (isHeldOut(row) ? 0 : weight)),
    heldOut: weights.map((weight, row) => (isHeldOut(row) ? weight : 0)),
  };
}
