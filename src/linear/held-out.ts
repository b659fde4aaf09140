// Scores the rows that cross-validation holds out, on the host.
import { Scope } from '../core/scope.js';
import type { Device } from '../device/contract.js';
import { float64Device } from '../device/float64/index.js';
import { rowLosses } from '../device/losses.js';
import { type Floats, isSparse, type Rows, type SparseRows } from '../device/rows.js';
import type { Coefficients, Response } from '../glm/data.js';
import { nonzeroColumns } from './stored-columns.js';

/** Sets these rows of `margins`, which is [rows, width], to Xw + b + offset. */
export function setMargins(
  margins: Float64Array,
  rows: Int32Array,
  X: Rows,
  { weights, intercept }: Coefficients,
  offsets?: Float64Array,
): void {
  const width = intercept.length;
  const used = isSparse(X) ? undefined : nonzeroColumns({ weights, intercept, columns: X.columns });
  for (let k = 0; k < width; k++) {
    const own = width === 1 ? weights : weights.filter((_, at) => at % width === k);
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      const product = used
        ? denseDot(X.values, row * X.columns, own, used)
        : sparseDot(X as SparseRows, row, own);
      margins[row * width + k] = product + intercept[k] + (offsets ? offsets[row] : 0);
    }
  }
}

/** Over the `used` columns only, of which a lasso has few. */
function denseDot(values: Floats, first: number, weights: Floats, used: Int32Array): number {
  let sum = 0;
  for (let at = 0; at < used.length; at++) sum += values[first + used[at]] * weights[used[at]];
  return sum;
}

function sparseDot(
  { rowPointers, columnIndices, values }: SparseRows,
  row: number,
  weights: Floats,
): number {
  let sum = 0;
  for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
    sum += values[at] * weights[columnIndices[at]];
  }
  return sum;
}

/** Each row's loss: in float64, but for a caller's function, which runs on `device`. */
export async function lossesAt<V>(
  margins: Float64Array,
  { formula, targets }: Response<V>,
  device: Device<V>,
): Promise<Floats> {
  if (typeof formula !== 'function')
    return rowLosses(float64Device, formula, margins, targets).values;
  const scope = new Scope(device);
  try {
    const [z, y] = [margins, targets].map((values) => scope.adopt(device.upload(values)));
    const { values, slopes } = formula(z, y);
    scope.adopt(slopes);
    return await device.download(scope.adopt(values));
  } finally {
    scope.dispose();
  }
}
