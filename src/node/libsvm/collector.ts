import type { Floats, SparseRows } from '../../device/rows.js';
import { Growing } from '../growing.js';
import type { Block } from './parser.js';

/** Gathers blocks of rows into one matrix. */
export class Collector {
  private readonly labels = new Growing(Float64Array);
  private readonly rowPointers = new Growing(Int32Array);
  private readonly indices = new Growing(Int32Array);
  private readonly values: Growing<Floats>;

  constructor(precision: 'float32' | 'float64') {
    this.values = new Growing<Floats>(precision === 'float32' ? Float32Array : Float64Array);
    this.rowPointers.push(0);
  }

  add(block: Block): void {
    this.labels.append(block.labels);
    this.rowPointers.append(block.rowEnds);
    this.indices.append(block.indices);
    this.values.append(block.values);
  }

  finish(indexBase: 0 | 1, columns: number): { X: SparseRows; labels: Float64Array } {
    const rowPointers = this.rowPointers.take();
    const columnIndices = this.indices.take();
    if (indexBase === 1) for (let k = 0; k < columnIndices.length; k++) columnIndices[k]--;
    const rows = rowPointers.length - 1;
    const X = { rows, columns, rowPointers, columnIndices, values: this.values.take() };
    return { X, labels: this.labels.take() };
  }
}

/** Cuts or widens a matrix to `columns`, in its own arrays. */
export function withColumns(X: SparseRows, columns: number): SparseRows {
  if (columns >= X.columns) return { ...X, columns };
  const { rows, rowPointers, columnIndices, values } = X;
  let kept = 0;
  for (let row = 1, k = 0; row <= rows; row++) {
    for (; k < rowPointers[row]; k++) {
      if (columnIndices[k] >= columns) continue;
      columnIndices[kept] = columnIndices[k];
      values[kept++] = values[k];
    }
    rowPointers[row] = kept;
  }
  return {
    ...X,
    columns,
    columnIndices: columnIndices.subarray(0, kept),
    values: values.subarray(0, kept),
  };
}
