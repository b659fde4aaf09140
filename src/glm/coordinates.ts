// The change of variables w = Tu, b = c − μ·w, for the coefficients and for the objective.

import type { Scope } from '../core/scope.js';
import type { Rows } from '../device/rows.js';
import type { Coefficients } from './data.js';
import type { Datafit, Subproblem } from './datafit.js';
import { hostMargins } from './host-rows.js';
import { ridge, type SmoothPenalty } from './penalties.js';
import type { Coordinates } from './standardize.js';

export function intoCoordinates(
  { fromWeights, centre }: Coordinates,
  x: Coefficients,
): Coefficients {
  return { weights: product(fromWeights, x), intercept: interceptAt(centre, x) };
}

export function outOfCoordinates(
  { toWeights, centre }: Coordinates,
  x: Coefficients,
): Coefficients {
  const weights = product(toWeights, x);
  return {
    weights,
    intercept: interceptAt(
      centre.map((mean) => -mean),
      { ...x, weights },
    ),
  };
}

function product(T: Rows, { weights, intercept }: Coefficients): Float64Array {
  return hostMargins(T, { weights, intercept: intercept.map(() => 0) });
}

function interceptAt(row: Float64Array, x: Coefficients): number[] {
  return [...hostMargins({ rows: 1, columns: row.length, values: row }, x)];
}

/** (l2/2)‖Tu‖². The root of l2 goes into the matrix, which keeps its entries in float32's range. */
export function mappedRidge<V>(
  { device, width }: Datafit<V>,
  scope: Scope<V>,
  T: Rows,
  l2: number,
): SmoothPenalty<V>[] {
  if (l2 === 0) return [];
  const values = (T.values as Float64Array).map((value) => value * Math.sqrt(l2));
  return [ridge(1, { matrix: scope.own(device.matrix({ ...T, values })), width })];
}

export function inCoordinates<V>(
  datafit: Datafit<V>,
  scope: Scope<V>,
  { X, centre, toWeights, fromWeights }: Coordinates,
  l2: number,
): Subproblem<V> {
  const { device, width } = datafit;
  const inverse = scope.own(device.matrix(fromWeights));
  const means = scope.own(device.matrix({ rows: centre.length, columns: 1, values: centre }));
  return {
    X: scope.own(device.matrix(X)),
    penalties: mappedRidge(datafit, scope, toWeights, l2),
    // ∂f/∂w = T⁻ᵀ ∂f/∂u + μ ∂f/∂c
    originalGradient([weights, intercept], batch) {
      const unscaled = batch.temporary([inverse.multiplyTransposed(weights, width)]);
      if (intercept === undefined) return unscaled;
      const shift = batch.temporary([means.multiply(intercept, width)]);
      return [...batch.temporary(batch.scope.combine([1, unscaled], [1, shift])), intercept];
    },
  };
}
