// This also runs in a page: no test runner, no Node module.
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { assert, range } from '../../device/contract-support.js';
import { exactLoss } from '../../device/exact-losses.js';
import expected from './expected.json';

export const referenceCases = expected.cases;

type Case = (typeof referenceCases)[number];

const { huberDelta } = expected;

/** The data as float32 holds them, which is what make.py solved for. */
function dataOf({ data, options }: Case) {
  const { X: triplets, targets, sampleWeight } = expected.data[data];
  const dense = range(triplets.rows).map(() => new Array(triplets.columns).fill(0));
  for (const [at, value] of triplets.values.entries()) {
    dense[triplets.rowIndices[at]][triplets.columnIndices[at]] = Math.fround(value);
  }
  return { triplets, dense, y: targets[options.loss].map(Math.fround), sampleWeight };
}

function targetsOf(loss: string, label: number, width: number) {
  if (loss === 'softmax') return range(width).map((k) => Number(k === label));
  return [loss === 'logistic' || loss === 'squared-hinge' ? 2 * label - 1 : label];
}

/** In float64, from the definition. */
export function objectiveAt(reference: Case, weights: number[], intercept: number[]) {
  const { dense, y, sampleWeight } = dataOf(reference);
  const { loss: kind, l2, l1 } = reference.options;
  const width = intercept.length;
  let [total, totalWeight] = [0, 0];
  for (const [i, row] of dense.entries()) {
    const margins = intercept.map((b, k) =>
      row.reduce((z, x, j) => z + x * weights[j * width + k], b),
    );
    const [value] = exactLoss(
      { kind, delta: huberDelta, classes: width },
      margins,
      targetsOf(kind, y[i], width),
    );
    total += (sampleWeight?.[i] ?? 1) * value;
    totalWeight += sampleWeight?.[i] ?? 1;
  }
  return weights.reduce((sum, w) => sum + (l2 / 2) * w * w + l1 * Math.abs(w), total / totalWeight);
}

/** Fits a case on the active backend, and throws unless it reaches the reference's optimum. */
export async function checkAgainstReference(
  reference: Case,
  layout: 'dense' | 'sparse',
  precision = 'float32',
) {
  const { triplets, dense, y, sampleWeight } = dataOf(reference);
  const { options } = reference;
  const sparse = layout === 'sparse' ? SparseMatrix.fromTriplets(triplets) : undefined;
  const model = await fitLinear(sparse ?? dense, y, {
    precision,
    ...options,
    sampleWeight,
    ...(options.loss === 'huber' && { huberDelta }),
  }).finally(() => sparse?.dispose());
  const weights = Array.from(await model.weights.data());
  model.dispose();

  const error = objectiveAt(reference, weights, [model.intercept].flat()) / reference.objective - 1;
  const misplaced = range(reference.weights.length).filter(
    (j) => (weights[j] === 0) !== (reference.weights[j] === 0),
  );
  const { status, iterations, message } = model.result;
  const outcome = `${status} after ${iterations} iterations, objective off by ${error.toExponential(1)}`;
  assert(Math.abs(error) <= 1e-6, outcome);
  assert(status === 'converged', `${outcome}: ${message}`);
  assert(
    options.l1 === 0 || misplaced.length === 0,
    `${outcome}: the support differs at ${misplaced}`,
  );
}
