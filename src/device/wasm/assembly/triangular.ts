// Work on a lower triangular L of float64, in rows `stride` long.
import { add, dot } from './columns';

/** Multiplies v by L⁻¹, or by L⁻ᵀ. */
export function triangularSolve(
  L: usize,
  stride: usize,
  size: usize,
  v: usize,
  isTransposed: bool,
): void {
  for (let step: usize = 0; step < size; step++) {
    const i = isTransposed ? size - 1 - step : step;
    const row = L + ((i * stride) << 3);
    const known = isTransposed ? 0 : dot(row, 0, i, true, 0, v, false);
    const entry = (load<f64>(v + (i << 3)) - known) / load<f64>(row + (i << 3));
    store<f64>(v + (i << 3), entry);
    if (isTransposed) add(row, 0, i, true, 0, v, -entry, 0, false);
  }
}
