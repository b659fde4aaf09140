// The change of variables w = Tu, b = c − μ·w, for the coefficients and for the objective.

import type { Precision } from '../core/precision.js';
import type { Scope } from '../core/scope.js';
import type { Rows } from '../device/rows.js';
import type { Coefficients, ColumnOptions } from './data.js';
import type { Datafit, Subproblem } from './datafit.js';
import { forEachEntry, hostMargins, repeatEach } from './host-rows.js';
import type { Ridge } from './penalties.js';
import type { Coordinates } from './standardize.js';

type Bounds = NonNullable<ColumnOptions['bounds']>;

export function intoCoordinates(
  { fromWeights, centre }: Coordinates,
  x: Coefficients,
): Coefficients {
  return { weights: product(fromWeights, x), intercept: interceptAt(centre, x) };
}

export function outOfCoordinates(
  { toWeights, fromWeights, centre }: Coordinates,
  x: Coefficients,
  bounds?: Bounds,
  precision: Precision['name'] = 'float64',
): Coefficients {
  const weights = product(toWeights, x);
  if (bounds) {
    // The two scalings round, and an active bound must hold exactly.
    const scaled = scaledBounds(bounds, fromWeights, x.intercept.length);
    const stored = precision === 'float32' ? Math.fround : Number;
    for (let at = 0; at < weights.length; at++) {
      const j = Math.floor(at / x.intercept.length);
      if (x.weights[at] <= stored(scaled.lower[at])) weights[at] = bounds.lower[j];
      if (x.weights[at] >= stored(scaled.upper[at])) weights[at] = bounds.upper[j];
      weights[at] = Math.min(Math.max(weights[at], bounds.lower[j]), bounds.upper[j]);
    }
  }
  return {
    weights,
    intercept: interceptAt(
      centre.map((mean) => -mean),
      { ...x, weights },
    ),
  };
}

/** For a diagonal change of variables. A constant column has no size, and its variable no bounds. */
function scaledBounds({ lower, upper }: Bounds, { values: sizes }: Rows, width: number): Bounds {
  const scaled = (bounds: Float64Array, none: number): Float64Array =>
    repeatEach(
      bounds.map((bound, j) => (sizes[j] > 0 ? bound * sizes[j] : none)),
      width,
    );
  return { lower: scaled(lower, -Infinity), upper: scaled(upper, Infinity) };
}

function product(T: Rows, { weights, intercept }: Coefficients): Float64Array {
  return hostMargins(T, { weights, intercept: intercept.map(() => 0) });
}

function interceptAt(row: Float64Array, x: Coefficients): number[] {
  return [...hostMargins({ rows: 1, columns: row.length, values: row }, x)];
}

/** (l2/2)‖Tu‖². The root of l2 goes into the matrix, which keeps its entries in float32's range. */
function mappedRidge(T: Rows, { l2, penaltyFactor }: { l2: number } & ColumnOptions): Ridge {
  if (l2 === 0) return { l2 };
  const values = new Float64Array(T.values.length);
  let at = 0;
  forEachEntry(T, (row, _, value) => {
    values[at++] = value * Math.sqrt(l2 * (penaltyFactor?.[row] ?? 1));
  });
  return { l2: 1, B: { ...T, values } };
}

export function inCoordinates<V>(
  { device, width }: Datafit<V>,
  scope: Scope<V>,
  coordinates: Coordinates,
  penalty: { l2: number } & ColumnOptions,
): Subproblem<V> {
  const { X, toWeights, fromWeights } = coordinates;
  return {
    X: scope.own(device.matrix(X)),
    ridge: mappedRidge(toWeights, penalty),
    separable: penalty.bounds && scaledBounds(penalty.bounds, fromWeights, width),
    original: coordinates,
  };
}
