import { onAny, type Peers } from '../cluster/peers.js';
import { DataError } from '../core/errors.js';
import { describe, NON_NEGATIVE } from '../core/option-checks.js';
import { type Classes, listLabels } from './labels.js';
import type { ClassWeight } from './options.js';
import { checkLength } from './response.js';
import type { Label } from './types.js';

/** Each row's weight times its class's, scaled to sum to 1 over all the ranks. */
export async function normalizedWeights(
  rows: number,
  classes: Classes | undefined,
  { sampleWeight, classWeight }: { sampleWeight?: ArrayLike<unknown>; classWeight?: ClassWeight },
  peers: Peers,
): Promise<Float64Array> {
  const weights = sampleWeight
    ? checkedWeights(sampleWeight, rows)
    : new Float64Array(rows).fill(1);
  if (
    !(await onAny(
      peers,
      weights.some((weight) => weight > 0),
    ))
  ) {
    throw new DataError(
      (say) => `${say.option('sampleWeight')} is all zeros. Give some row a weight.`,
    );
  }
  if (!classes) {
    if (classWeight === undefined) return normalized(weights, peers);
    throw new RangeError(
      "Option 'classWeight' needs the 'logistic', 'softmax' or 'squared-hinge' loss. With another, use 'sampleWeight'.",
    );
  }
  const { labels, indices } = classes;
  const totals = new Float64Array(labels.length);
  for (let row = 0; row < rows; row++) totals[indices[row]] += weights[row];
  await peers.sum(totals);
  const factors =
    classWeight === 'balanced'
      ? totals.map((total) => 1 / total)
      : givenFactors(classWeight, labels);
  const weightless = labels.find((_, index) => totals[index] === 0 || factors[index] === 0);
  if (weightless !== undefined) {
    throw new RangeError(
      `Every row with the label ${describe(weightless)} has a weight of 0. Give one a weight, or drop those rows.`,
    );
  }
  for (let row = 0; row < rows; row++) weights[row] *= factors[indices[row]];
  return normalized(weights, peers);
}

export async function normalized(weights: Float64Array, peers: Peers): Promise<Float64Array> {
  let own = 0;
  for (let row = 0; row < weights.length; row++) own += weights[row];
  const [total] = await peers.totals(own);
  if (total === Infinity) throw new RangeError("The rows' weights overflow. Scale them down.");
  const shares = new Float64Array(weights.length);
  for (let row = 0; row < weights.length; row++) shares[row] = weights[row] / total;
  return shares;
}

function checkedWeights(given: ArrayLike<unknown>, rows: number): Float64Array {
  checkLength(given, 'sampleWeight', rows);
  const weights = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const weight = typeof given[row] === 'boolean' ? Number(given[row]) : given[row];
    if (typeof weight !== 'number' || !(weight >= 0 && weight < Infinity)) {
      throw new RangeError(
        `sampleWeight holds ${describe(weight)} at row ${row}. Use finite weights of 0 or more.`,
      );
    }
    weights[row] = weight;
  }
  return weights;
}

function givenFactors(
  given: Exclude<ClassWeight, 'balanced'> | undefined,
  labels: readonly Label[],
): number[] {
  const factors = labels.map(() => 1);
  // A record's keys are strings, whatever the labels are.
  const places = new Map(labels.map((label, place) => [String(label), place]));
  for (const [key, weight] of given instanceof Map ? given : Object.entries(given ?? {})) {
    const place = places.get(String(key));
    if (place === undefined) {
      throw new DataError(
        (say) =>
          `${say.option('classWeight')} names ${describe(key)}, which is not in ${say.y}. Use its labels: ${listLabels(labels)}.`,
      );
    }
    if (!NON_NEGATIVE.accepts(weight)) {
      throw new RangeError(
        `classWeight maps ${describe(key)} to ${describe(weight)}. Use a finite weight above 0.`,
      );
    }
    factors[place] = weight;
  }
  return factors;
}
