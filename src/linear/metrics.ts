import { type Peers, total } from '../cluster/peers.js';
import type { Floats } from '../device/rows.js';
import { LOSSES } from '../glm/losses.js';
import type { Predictions } from './predict.js';
import { areaUnderRoc } from './roc-area.js';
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

type Mean = (term: (row: number) => number) => Promise<number>;

/** Over the rows of all the ranks. */
export async function measure(
  { loss, labels: classes = [] }: Pick<Estimate, 'loss' | 'labels'>,
  { margins, values, labels = [] }: Predictions,
  { y, weights }: { y: ArrayLike<Label>; weights?: Float64Array },
  peers: Peers,
): Promise<Metrics> {
  const { link, target } = LOSSES[loss];
  const weightOf = (row: number): number => weights?.[row] ?? 1;
  const rows: number[] = [];
  for (let row = 0; row < y.length; row++) if (weightOf(row) > 0) rows.push(row);
  const sum = (term: (row: number) => number): number => {
    let own = 0;
    for (let at = 0; at < rows.length; at++) own += weightOf(rows[at]) * term(rows[at]);
    return own;
  };
  const [count, totalWeight] = await peers.totals(
    rows.length,
    sum(() => 1),
  );
  const mean: Mean = async (term) => (await total(peers, sum(term))) / totalWeight;
  if (values) {
    return { rows: count, ...(await errors(y as Float64Array, values, mean, target === 'count')) };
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
    rows: count,
    accuracy: await mean((row) => Number(labels[row] === y[row])),
    logLoss: link === 'logit' ? await mean(surprise) : undefined,
    auc:
      target === 'multiclass'
        ? undefined
        : await areaUnderRoc({ rows, margins, isPositive, weightOf }, peers),
  };
}

async function errors(
  y: Float64Array,
  predicted: Floats,
  mean: Mean,
  areCounts: boolean,
): Promise<Omit<Metrics, 'rows'>> {
  const centre = await mean((row) => y[row]);
  const variance = await mean((row) => (y[row] - centre) ** 2);
  const squaredError = await mean((row) => (y[row] - predicted[row]) ** 2);
  const deviance = (row: number): number =>
    2 * ((y[row] && y[row] * Math.log(y[row] / predicted[row])) - y[row] + predicted[row]);
  return {
    rmse: Math.sqrt(squaredError),
    mae: await mean((row) => Math.abs(y[row] - predicted[row])),
    r2: variance > (Number.EPSILON * centre) ** 2 ? 1 - squaredError / variance : Number.NaN,
    deviance: areCounts ? await mean(deviance) : undefined,
  };
}
