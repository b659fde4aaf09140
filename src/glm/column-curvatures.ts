// The diagonal of the Hessian, in weights whose columns the intercept has centred.
import type { Peers } from '../cluster/peers.js';
import type { PreciseMatrix } from '../device/contract.js';
import { forEachEntry } from './host-rows.js';

/** For row curvatures h. */
export interface ColumnCurvatures {
  /** Σh */
  readonly total: number;
  /** The mean μ of each column that an intercept takes up. */
  readonly means: Float64Array;
  /** Σ h(x − μ)² */
  readonly spreads: Float64Array;
}

/** Of Σhx². A spread below this has lost too many digits to be found by subtraction. */
const LEAST_SPREAD = 1e-6;

export async function columnCurvatures(
  X: PreciseMatrix<unknown>,
  h: Float64Array,
  intercept: boolean,
  peers: Peers,
): Promise<ColumnCurvatures> {
  const own = h.reduce((sum, curvature) => sum + curvature);
  const [total] = await peers.totals(own);
  const squares = await peers.sum(X.product(h, { isTransposed: true, isSquared: true }));
  if (!intercept || total === 0)
    return { total, means: new Float64Array(X.columns), spreads: squares };
  const means = (await peers.sum(X.product(h, { isTransposed: true }))).map((sum) => sum / total);
  const differences = squares.map((square, j) => square - total * means[j] ** 2);
  if (differences.every((spread, j) => spread >= LEAST_SPREAD * squares[j])) {
    return { total, means, spreads: differences };
  }
  const [spreads, errors, stored] = [0, 1, 2].map(() => new Float64Array(X.columns));
  forEachEntry(X.view(), (row, column, value) => {
    const distance = value - means[column];
    spreads[column] += h[row] * distance * distance;
    errors[column] += h[row] * distance;
    stored[column] += h[row];
  });
  for (let j = 0; j < X.columns; j++) {
    const zeros = Math.max(0, own - stored[j]);
    spreads[j] += zeros * means[j] ** 2;
    errors[j] -= zeros * means[j];
  }
  await peers.sum(spreads);
  await peers.sum(errors);
  // The mean's own rounding would give a constant column a spread.
  return {
    total,
    means,
    spreads: spreads.map((spread, j) => Math.max(0, spread - errors[j] ** 2 / total)),
  };
}
