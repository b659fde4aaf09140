// Rough sizes of the Hessian of a fit's loss, from which automatic grids take their range.
import { pooledMeans, total as totalOf } from '../cluster/peers.js';
import { isSparse, type Rows } from '../device/rows.js';
import { sampledIndices, sortedSample } from '../glm/host-rows.js';
import type { Estimator } from './estimator.js';

/** The weakest penalty depends on the smallest column, so rare columns must be in the sample. */
const SAMPLED_ENTRIES = 1e6;
/** A median is wanted to within a few tenths of its size. */
const SAMPLED_TARGETS = 1023;
/** Below this share of a column's mean square, its variance is rounding. */
const CONSTANT = 1e-12;

/** Of the penalised columns' variances: their sum, and their extremes over density, as a rare word is not small. */
export interface Variances {
  readonly total: number;
  readonly least: number;
  readonly most: number;
}

/** Each variance is divided by its penalty factor to this power: 1 for ridge and 2 for the lasso. */
export async function columnVariances<V>(
  estimator: Estimator<V>,
  power: 1 | 2,
): Promise<Variances> {
  const { design, response, sampleWeights, columnOptions, peers } = estimator;
  const X = await design.host();
  const rows = sampledRows(sampleWeights, X.values.length / X.rows, SAMPLED_ENTRIES);
  const { densities, means, variances } = moments(X, rows, sampleWeights, response.intercept);
  if (peers.size > 1) {
    const share = sampleWeights.reduce((sum, weight) => sum + weight);
    const { distances } = await pooledMeans(peers, share, means);
    variances.set(await peers.sum(variances.map((own, j) => share * (own + distances[j] ** 2))));
    densities.set(await peers.sum(densities.map((own) => share * own)));
  }
  let [total, least, most] = [0, Infinity, 0];
  for (let column = 0; column < X.columns; column++) {
    const variance = variances[column];
    const factor = columnOptions.penaltyFactor?.[column] ?? 1;
    if (variance === 0 || factor === 0) continue;
    const scaled = variance / factor ** power;
    total += scaled;
    least = Math.min(least, scaled / densities[column]);
    most = Math.max(most, scaled / densities[column]);
  }
  return total > 0 ? { total, least, most } : { total: 1, least: 1, most: 1 };
}

/** Each column's weighted share of nonzeros, mean and variance. Uncentred, its mean counts as 0. */
function moments(
  X: Rows,
  rows: readonly number[],
  sampleWeights: Float64Array,
  isCentred: boolean,
): Record<'densities' | 'means' | 'variances', Float64Array> {
  const { columns, values } = X;
  const [densities, sums, squares, origin] = [0, 1, 2, 3].map(() => new Float64Array(columns));
  const sparse = isSparse(X) ? X : undefined;
  // Measured from the first row, a column with a large offset keeps its variance.
  if (isCentred && !sparse && rows.length > 0)
    origin.set(values.subarray(rows[0] * columns, (rows[0] + 1) * columns));
  const total = rows.reduce((sum, row) => sum + sampleWeights[row], 0);
  for (const row of rows) {
    const weight = sampleWeights[row] / total;
    const first = sparse ? sparse.rowPointers[row] : row * columns;
    const end = sparse ? sparse.rowPointers[row + 1] : first + columns;
    for (let at = first; at < end; at++) {
      const column = sparse ? sparse.columnIndices[at] : at - first;
      const value = values[at] - origin[column];
      if (values[at] !== 0) densities[column] += weight;
      sums[column] += weight * value;
      squares[column] += weight * value * value;
    }
  }
  if (!isCentred) sums.fill(0);
  const variances = squares.map((square, j) => {
    const variance = square - sums[j] ** 2;
    return variance > CONSTANT * square ? variance : 0;
  });
  return { densities, means: sums.map((sum, j) => sum + origin[j]), variances };
}

/** ∂²ℓ/∂z² at zero weights, roughly. Huber's falls as δ/|r| where residuals r lie beyond δ. */
export async function lossCurvature<V>({
  response,
  sampleWeights,
  glm,
  peers,
}: Estimator<V>): Promise<number> {
  const { formula, targets, offsets, intercept } = response;
  if (!('delta' in formula)) return glm.curvature(sampleWeights);
  const residuals = targets
    .map((y, row) => y - (offsets?.[row] ?? 0))
    .filter((_, row) => sampleWeights[row] > 0);
  const y = await sortedSample(residuals, SAMPLED_TARGETS, peers);
  const centre = intercept ? y[y.length >> 1] : 0;
  // Targets at the centre are left out, since where most are equal the others set the scale.
  const sizes = y
    .map((value) => Math.abs(value - centre))
    .filter((size) => size > 0)
    .sort();
  return Math.min(1, formula.delta / (sizes[sizes.length >> 1] ?? 0));
}

/** The rows that have a weight, on all the ranks. */
export function weightedRows<V>({ sampleWeights, peers }: Estimator<V>): Promise<number> {
  return totalOf(peers, countWeighted(sampleWeights));
}

function countWeighted(sampleWeights: Float64Array): number {
  let count = 0;
  for (let row = 0; row < sampleWeights.length; row++) if (sampleWeights[row] > 0) count++;
  return count;
}

/** From all over the rows that have a weight. */
function sampledRows(sampleWeights: Float64Array, rowLength: number, entries: number): number[] {
  const weighted = new Int32Array(countWeighted(sampleWeights));
  for (let row = 0, at = 0; at < weighted.length; row++) {
    if (sampleWeights[row] > 0) weighted[at++] = row;
  }
  return sampledIndices(weighted.length, rowLength, entries).map((at) => weighted[at]);
}
