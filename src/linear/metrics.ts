import type { Floats } from '../device/rows.js';
import { LOSSES } from '../glm/losses.js';
import type { Predictions } from './predict.js';
import type { Estimate, Label } from './types.js';

/** Weighted means over the rows that have a weight. One that is undefined for them is NaN. */
export interface Metrics {
  readonly rows: number;
  readonly rmse?: number;
  readonly mae?: number;
  readonly r2?: number;
  readonly deviance?: number;
  readonly accuracy?: number;
  readonly logLoss?: number;
  readonly auc?: number;
}

type Mean = (term: (row: number) => number) => number;

export function measure(
  { loss, labels: classes = [] }: Pick<Estimate, 'loss' | 'labels'>,
  { margins, values, labels = [] }: Predictions,
  y: ArrayLike<Label>,
  weights?: Float64Array,
): Metrics {
  const { link, target } = LOSSES[loss];
  const weightOf = (row: number): number => weights?.[row] ?? 1;
  const rows: number[] = [];
  for (let row = 0; row < y.length; row++) if (weightOf(row) > 0) rows.push(row);
  const sum: Mean = (term) => {
    let total = 0;
    for (let at = 0; at < rows.length; at++) total += weightOf(rows[at]) * term(rows[at]);
    return total;
  };
  const totalWeight = sum(() => 1);
  const mean: Mean = (term) => sum(term) / totalWeight;
  if (values) {
    return { rows: rows.length, ...errors(y as Float64Array, values, mean, target === 'count') };
  }
  const places = new Map(classes.map((label, place) => [label, place]));
  const surprise = (row: number): number => {
    const place = places.get(y[row]);
    if (place === undefined) return Infinity;
    // From the margins, since a probability can underflow. Of two classes, the first has margin 0.
    const width = margins.length / y.length;
    if (width === 1) {
      const wrong = place === 1 ? -margins[row] : margins[row];
      return Math.max(wrong, 0) + Math.log1p(Math.exp(-Math.abs(wrong)));
    }
    const first = row * width;
    let [top, total] = [-Infinity, 0];
    for (let k = 0; k < width; k++) top = Math.max(top, margins[first + k]);
    for (let k = 0; k < width; k++) total += Math.exp(margins[first + k] - top);
    return top - margins[first + place] + Math.log(total);
  };
  const isPositive = (row: number): boolean => y[row] === classes[1];
  return {
    rows: rows.length,
    accuracy: mean((row) => Number(labels[row] === y[row])),
    logLoss: link === 'logit' ? mean(surprise) : undefined,
    auc: target === 'multiclass' ? undefined : areaUnderRoc(rows, margins, isPositive, weightOf),
  };
}

function errors(
  y: Float64Array,
  predicted: Floats,
  mean: Mean,
  areCounts: boolean,
): Omit<Metrics, 'rows'> {
  const centre = mean((row) => y[row]);
  const variance = mean((row) => (y[row] - centre) ** 2);
  const squaredError = mean((row) => (y[row] - predicted[row]) ** 2);
  const deviance = (row: number): number =>
    2 * ((y[row] && y[row] * Math.log(y[row] / predicted[row])) - y[row] + predicted[row]);
  return {
    rmse: Math.sqrt(squaredError),
    mae: mean((row) => Math.abs(y[row] - predicted[row])),
    r2: variance > (Number.EPSILON * centre) ** 2 ? 1 - squaredError / variance : Number.NaN,
    deviance: areCounts ? mean(deviance) : undefined,
  };
}

/** The chance that a positive row has a greater margin than a negative one; a tie counts half. */
function areaUnderRoc(
  rows: readonly number[],
  margins: Floats,
  isPositive: (row: number) => boolean,
  weightOf: (row: number) => number,
): number {
  // A typed array sorts natively, several times as fast as rows by a comparator.
  const rising = Float64Array.from(rows.map((row) => margins[row])).sort();
  const [positives, negatives] = [0, 1].map(() => new Float64Array(rows.length));
  for (const row of rows) {
    (isPositive(row) ? positives : negatives)[firstAtLeast(rising, margins[row])] += weightOf(row);
  }
  let [area, allPositives, allNegatives] = [0, 0, 0];
  for (let rank = 0; rank < rows.length; rank++) {
    area += positives[rank] * (allNegatives + negatives[rank] / 2);
    allPositives += positives[rank];
    allNegatives += negatives[rank];
  }
  return area / (allPositives * allNegatives);
}

function firstAtLeast(rising: Float64Array, value: number): number {
  let low = 0;
  for (let high = rising.length - 1; low < high; ) {
    const middle = (low + high) >>> 1;
    if (rising[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
