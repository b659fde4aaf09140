import type { Rows } from '../device/rows.js';
import type { Variant } from './data-term.js';
import type { Holdings } from './holdings.js';
import { type Penalty, ridge } from './penalties.js';
import type { Coordinates } from './standardize.js';

/** (l2/2)‖Tu‖². The root of l2 goes into the matrix, which keeps its entries in float32's range. */
export function mappedRidge<V>(
  holdings: Holdings<V>,
  T: Rows,
  l2: number,
  width: number,
): Penalty<V>[] {
  if (l2 === 0) return [];
  const values = (T.values as Float64Array).map((value) => value * Math.sqrt(l2));
  return [ridge(1, { matrix: holdings.matrix({ ...T, values }), width })];
}

/** The same objective in other coordinates, which still reports the caller's gradient. */
export function inCoordinates<V>(
  holdings: Holdings<V>,
  { X, centre, toWeights, fromWeights }: Coordinates,
  l2: number,
  width: number,
): Variant<V> {
  const inverse = holdings.matrix(fromWeights);
  const means = holdings.matrix({ rows: centre.length, columns: 1, values: centre });
  return {
    X: holdings.matrix(X),
    penalties: mappedRidge(holdings, toWeights, l2, width),
    callersGradient([weights, intercept], batch) {
      const unscaled = batch.temporary([inverse.multiplyTransposed(weights, width)]);
      if (intercept === undefined) return unscaled;
      const shift = batch.temporary([means.multiply(intercept, width)]);
      return [...batch.temporary(batch.scope.combine([1, unscaled], [1, shift])), intercept];
    },
  };
}
