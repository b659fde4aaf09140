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
  const rows = Array.from({ length: y.length }, (_, row) => row).filter((row) => weightOf(row) > 0);
  const total = rows.reduce((sum, row) => sum + weightOf(row), 0);
  const mean: Mean = (term) => rows.reduce((sum, i) => sum + weightOf(i) * term(i), 0) / total;
  if (values) {
    return { rows: rows.length, ...errors(y as Float64Array, values, mean, target === 'count') };
  }
  const places = new Map(classes.map((label, place) => [label, place]));
  const surprise = (row: number): number => {
    const place = places.get(y[row]);
    if (place === undefined) return Infinity;
    // From the margins, since a probability can underflow. Of two classes, the first has margin 0.
    const width = margins.length / y.length;
    const own = Array.from(margins.subarray(row * width, (row + 1) * width));
    const z = width === 1 ? [0, ...own] : own;
    const top = z.reduce((a, b) => Math.max(a, b));
    return top - z[place] + Math.log(z.reduce((sum, margin) => sum + Math.exp(margin - top), 0));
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
  const rising = [...rows].sort((a, b) => margins[a] - margins[b]);
  let [area, positives, negatives, tiedPositives, tiedNegatives] = [0, 0, 0, 0, 0];
  rising.forEach((row, rank) => {
    if (isPositive(row)) tiedPositives += weightOf(row);
    else tiedNegatives += weightOf(row);
    if (margins[rising[rank + 1]] === margins[row]) return;
    area += tiedPositives * (negatives + tiedNegatives / 2);
    positives += tiedPositives;
    negatives += tiedNegatives;
    tiedPositives = tiedNegatives = 0;
  });
  return area / (positives * negatives);
}
