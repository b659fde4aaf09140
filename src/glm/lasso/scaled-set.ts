// A working set as a matrix for a device: centred, and scaled to the curvature at a point.
import type { Rows } from '../../device/rows.js';
import { type Point, type Problem, totals } from './problem.js';

export interface ScaledSet {
  /** (x − mean)/size for each column, and then the intercept's. A row of weight 0 is empty. */
  readonly X: Rows;
  /** Powers of two, so that scaling is exact. */
  readonly sizes: Float64Array;
  /** 0 for a sparse column, which centring would fill. */
  readonly means: Float64Array;
}

/** A column whose rows have no curvature now is scaled as if they had this share of the mean. */
const FLAT = 1e-3;

export function scaleSet<V>(problem: Problem<V>, point: Point): ScaledSet {
  const { columns, sampleWeights, width } = problem;
  const { intercept } = problem.response;
  const { set, penalty } = point;
  const { rows } = columns;
  const h = new Float64Array(rows);
  for (let k = 0; k < width; k++) {
    const own = problem.curvatures(point, k);
    for (let row = 0; row < rows; row++) h[row] += own[row] / width;
  }
  if (!(totals(h).sum > 0)) h.set(sampleWeights);
  const total = totals(h).sum;
  const means = Float64Array.from(set, (column) =>
    intercept && columns.isDense(column) ? columns.sum(column, h, (x) => x) / total : 0,
  );
  const count = set.length + Number(intercept);
  const sizes = new Float64Array(count).map((_, j) => {
    const squares = (v: Float64Array): number => columns.sum(set[j], v, (x) => (x - means[j]) ** 2);
    const curvature =
      j < set.length
        ? penalty.l2[j] + (squares(h) || FLAT * total * squares(sampleWeights))
        : total;
    return curvature > 0 ? 2 ** Math.round(Math.log2(curvature) / 2) : 1;
  });
  const forEach = (visit: (row: number, j: number, value: number) => void): void => {
    for (let j = 0; j < set.length; j++) {
      columns.forEach(set[j], (row, x) => {
        if (sampleWeights[row] > 0) visit(row, j, (x - means[j]) / sizes[j]);
      });
    }
    for (let row = 0; intercept && row < rows; row++) {
      if (sampleWeights[row] > 0) visit(row, set.length, 1 / sizes[set.length]);
    }
  };
  const gather = set.every((column) => columns.isDense(column)) ? denseRows : sparseRows;
  return { X: gather(rows, count, forEach), sizes, means };
}

type Entries = (visit: (row: number, column: number, value: number) => void) => void;

function denseRows(rows: number, columns: number, forEach: Entries): Rows {
  const values = new Float64Array(rows * columns);
  forEach((row, column, value) => {
    values[row * columns + column] = value;
  });
  return { rows, columns, values };
}

function sparseRows(rows: number, columns: number, forEach: Entries): Rows {
  const rowPointers = new Int32Array(rows + 1);
  forEach((row) => rowPointers[row + 1]++);
  for (let row = 0; row < rows; row++) rowPointers[row + 1] += rowPointers[row];
  const next = rowPointers.slice();
  const columnIndices = new Int32Array(rowPointers[rows]);
  const values = new Float64Array(rowPointers[rows]);
  forEach((row, column, value) => {
    columnIndices[next[row]] = column;
    values[next[row]++] = value;
  });
  return { rows, columns, rowPointers, columnIndices, values };
}
