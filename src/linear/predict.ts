import type { Floats, Rows } from '../device/rows.js';
import { forEachEntry, hostMargins } from '../glm/host-rows.js';
import { LOSSES } from '../glm/losses.js';
import { checkedOffsets } from './response.js';
import { placeOf } from './stored-columns.js';
import type { Estimate, Label } from './types.js';

/** What a model makes of margins on the host. Each part is computed when it is asked for. */
export class Predictions {
  constructor(
    private readonly estimate: Estimate,
    /** [rows, width] */
    readonly margins: Floats,
  ) {}

  /** Unless the model is a classifier: exp(z) under a log link, and otherwise z. */
  get values(): Floats | undefined {
    if (this.estimate.labels) return undefined;
    return LOSSES[this.estimate.loss].link === 'log' ? this.margins.map(Math.exp) : this.margins;
  }

  get labels(): Label[] | undefined {
    const { labels, intercept } = this.estimate;
    return labels && pickLabels(this.margins, labels, intercept.length);
  }

  /** Under a logit link: [rows, classes], in the order of the model's labels. */
  get probabilities(): Floats | undefined {
    const { loss, intercept } = this.estimate;
    return LOSSES[loss].link === 'logit' ? softmax(this.margins, intercept.length) : undefined;
  }
}

/** Predicts on the host, in float64. */
export function predictRows(estimate: Estimate, X: Rows, offset?: ArrayLike<unknown>): Predictions {
  checkColumns(estimate, X.columns);
  const offsets = offset && checkedOffsets(offset, X.rows, estimate.loss);
  const margins = estimate.indices
    ? storedMargins(X, estimate, estimate.indices)
    : hostMargins(X, estimate);
  if (offsets) for (let row = 0; row < X.rows; row++) margins[row] += offsets[row];
  return new Predictions(estimate, margins);
}

function storedMargins(
  X: Rows,
  { weights, intercept }: Estimate,
  indices: Int32Array,
): Float64Array {
  const width = intercept.length;
  const margins = new Float64Array(X.rows * width);
  forEachEntry(X, (row, column, value) => {
    const first = placeOf(indices, column) * width;
    if (first < 0) return;
    for (let k = 0; k < width; k++) margins[row * width + k] += value * weights[first + k];
  });
  return margins.map((margin, at) => margin + intercept[at % width]);
}

export function checkColumns(estimate: Estimate, columns: number): void {
  if (columns === estimate.columns) return;
  throw new RangeError(
    `X has ${columns} columns, but the model was fitted on ${estimate.columns}. Give it the same features.`,
  );
}

/** The label with the greatest margin in each row; of equals, the first. */
function pickLabels(margins: Floats, labels: readonly Label[], width: number): Label[] {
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

/** With one margin z a row, of (0, z). */
function softmax(margins: Floats, width: number): Floats {
  if (width === 1) {
    const pairs = new Float64Array(2 * margins.length);
    return pairs.map((_, at) => 1 / (1 + Math.exp(margins[at >> 1] * (at % 2 ? -1 : 1))));
  }
  const result = new Float64Array(margins);
  for (let first = 0; first < result.length; first += width) {
    const row = result.subarray(first, first + width);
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
