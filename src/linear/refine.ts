import type { Rows } from '../device/rows.js';
import type { Design, Response } from '../glm/data.js';
import { forEachEntry } from '../glm/host-rows.js';
import type { Estimate } from './types.js';

/** Residuals above this share of y dwarf the rounding of the margins. */
const CLOSE_FIT = 1e-6;
/** Splits a float64 into halves whose products are exact (Veltkamp). */
const SPLITTER = 2 ** 27 + 1;

/**
 * Iterative refinement of least squares. When a fit is nearly exact, a term far smaller than y is
 * lost in the rounding of the margins. A second fit, to residuals in twice the precision, finds it.
 */
export async function refined<V>(
  first: Estimate,
  data: { design: Design<V>; response: Response<V>; sampleWeights: Float64Array },
  fitResiduals: (residuals: Float64Array) => Promise<Estimate>,
): Promise<Estimate> {
  const { design, response, sampleWeights } = data;
  const { loss, l2, l1, weights, intercept, result } = first;
  const isPlain = loss === 'squared' && l2 === 0 && l1 === 0 && weights instanceof Float64Array;
  if (!isPlain || !(result.converged || result.status === 'precision-limit')) return first;
  const counted = (value: number, row: number): number => (sampleWeights[row] > 0 ? value : 0);
  const largest = response.targets.reduce(
    (most, y, row) => Math.max(most, counted(Math.abs(y), row)),
    0,
  );
  if (Math.sqrt(2 * result.value) > CLOSE_FIT * largest) return first;
  const residuals = preciseResiduals(first, await design.host(), response).map(counted);
  if (!residuals.every(Number.isFinite) || residuals.every((r) => r === 0)) return first;
  const correction = await fitResiduals(residuals);
  if (!correction.result.converged) return first;
  return {
    ...first,
    weights: weights.map((weight, column) => weight + correction.weights[column]),
    intercept: [intercept[0] + correction.intercept[0]],
    result: {
      ...correction.result,
      iterations: result.iterations + correction.result.iterations,
      functionEvaluations: result.functionEvaluations + correction.result.functionEvaluations,
      gradientEvaluations: result.gradientEvaluations + correction.result.gradientEvaluations,
    },
  };
}

/** y − Xw − b − offset, keeping the rounding error of every product and sum. */
function preciseResiduals<V>(
  { weights, intercept }: Estimate,
  X: Rows,
  { targets: y, offsets }: Response<V>,
): Float64Array {
  const sums = y.slice();
  const errors = new Float64Array(y.length);
  const add = (row: number, a: number, b: number): void => {
    const product = a * b;
    const sum = sums[row] + product;
    const added = sum - sums[row];
    errors[row] += sums[row] - (sum - added) + (product - added) + productError(a, b);
    sums[row] = sum;
  };
  forEachEntry(X, (row, column, value) => add(row, -value, weights[column]));
  for (let row = 0; row < y.length; row++) add(row, -1, intercept[0]);
  for (const [row, offset] of offsets?.entries() ?? []) add(row, -1, offset);
  return sums.map((sum, row) => sum + errors[row]);
}

/** What rounding takes from a·b (Dekker). */
function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const [aLow, bLow] = [a - aHigh, b - bHigh];
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
