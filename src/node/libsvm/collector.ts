import type { Floats, SparseRows } from '../../device/rows.js';
import type { Block } from './parser.js';

type Numbers = Floats | Int32Array;

/** An array of unknown length, kept in pieces so that growing it copies nothing. */
class Pieces<T extends Numbers> {
  private readonly pieces: T[] = [];
  private length = 0;

  constructor(private readonly type: new (length: number) => T) {}

  append(numbers: Numbers): void {
    const piece = new this.type(numbers.length);
    piece.set(numbers);
    this.pieces.push(piece);
    this.length += piece.length;
  }

  /** Lets go of each piece as it is copied. */
  join(): T {
    const whole = new this.type(this.length);
    for (let piece = this.pieces.pop(); piece; piece = this.pieces.pop()) {
      this.length -= piece.length;
      whole.set(piece, this.length);
    }
    return whole;
  }
}

/** Gathers blocks of rows into one matrix. */
export class Collector {
  private readonly labels = new Pieces(Float64Array);
  private readonly rowPointers = new Pieces(Int32Array);
  private readonly indices = new Pieces(Int32Array);
  private readonly values: Pieces<Floats>;

  constructor(precision: 'float32' | 'float64') {
    this.values = new Pieces<Floats>(precision === 'float32' ? Float32Array : Float64Array);
    this.rowPointers.append(Int32Array.of(0));
  }

  add(block: Block): void {
    this.labels.append(block.labels);
    this.rowPointers.append(block.rowEnds);
    this.indices.append(block.indices);
    this.values.append(block.values);
  }

  finish(indexBase: 0 | 1, columns: number): { X: SparseRows; labels: Float64Array } {
    const rowPointers = this.rowPointers.join();
    const columnIndices = this.indices.join();
    if (indexBase === 1) for (let k = 0; k < columnIndices.length; k++) columnIndices[k]--;
    const rows = rowPointers.length - 1;
    const X = { rows, columns, rowPointers, columnIndices, values: this.values.join() };
    return { X, labels: this.labels.join() };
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
