import type { Rows } from '../device/rows.js';
import { hostMargins } from '../glm/host-rows.js';
import { type Estimate, hasProbabilities, type Label } from './types.js';

export interface Predictions {
  /** [rows, width], where the width is the number of classes for softmax, and otherwise 1. */
  readonly margins: Float64Array;
  /** Unless the model is a classifier: exp(margin) for Poisson, and otherwise the margin. */
  readonly values?: Float64Array;
  /** For a classifier. */
  readonly labels?: Label[];
  /** For logistic and softmax: [rows, classes], in the order of the model's labels. */
  readonly probabilities?: Float64Array;
}

/** Predicts on the host, in float64. */
export function predictRows(estimate: Estimate, X: Rows): Predictions {
  checkColumns(estimate, X.columns);
  const { loss, labels } = estimate;
  const margins = hostMargins(X, estimate);
  if (!labels) return { margins, values: loss === 'poisson' ? margins.map(Math.exp) : margins };
  return {
    margins,
    labels: pickLabels(margins, labels, estimate.intercept.length),
    probabilities: hasProbabilities(loss) ? probabilities(margins, estimate) : undefined,
  };
}

export function checkColumns(estimate: Estimate, columns: number): void {
  if (columns === estimate.columns) return;
  throw new RangeError(
    `X has ${columns} columns, but the model was fitted on ${estimate.columns}. Give it the same features.`,
  );
}

/** The label with the greatest margin in each row; of equals, the first. */
export function pickLabels(
  margins: ArrayLike<number>,
  labels: readonly Label[],
  width: number,
): Label[] {
  return Array.from({ length: margins.length / width }, (_, row) => {
    const first = row * width;
    let best = 0;
    for (let index = 0; index < width; index++) {
      if (Number.isNaN(margins[first + index])) {
        throw new RangeError(
          `Row ${row} of X has no label, as its margin is NaN. Fill in what is missing or drop the row.`,
        );
      }
      if (margins[first + index] > margins[first + best]) best = index;
    }
    return labels[width === 1 ? Number(margins[row] > 0) : best];
  });
}

export function probabilities(margins: Float64Array, { loss, intercept }: Estimate): Float64Array {
  if (loss === 'logistic') {
    const pairs = new Float64Array(2 * margins.length);
    return pairs.map((_, at) => 1 / (1 + Math.exp(margins[at >> 1] * (at % 2 ? -1 : 1))));
  }
  const result = margins.slice();
  for (let first = 0; first < result.length; first += intercept.length) {
    const row = result.subarray(first, first + intercept.length);
    const greatest = row.reduce((a, b) => Math.max(a, b));
    let total = 0;
    for (let i = 0; i < row.length; i++) {
      row[i] = Math.exp(row[i] - greatest);
      total += row[i];
    }
    for (let i = 0; i < row.length; i++) row[i] /= total;
  }
  return result;
}
