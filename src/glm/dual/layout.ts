// Sparse rows as the dual kernels read them. Penalty factors are folded into the values, so that the
// kernels see a plain l2 penalty on the weights times √factor.
import type { Floats, SparseRows } from '../../device/rows.js';
import type { Part } from '../../device/wasm/partition.js';
import { Arena, type DualRuntime, type HeapArray } from './memory.js';

/** Each part of a pass over the rows sums into a vector of its own, so parts are few. */
const MAX_PARTS = 4;
/** With fewer entries a column than this, a part costs more in vectors than it saves in rows. */
const PART_ENTRIES_PER_COLUMN = 16;

export class Layout {
  readonly rows: number;
  readonly entries: number;
  /** The columns that have an entry, and a spare one at place 0. */
  readonly columns: number;
  /** Ranges of rows with equal shares of the entries. */
  readonly parts: readonly Part[];
  /** ‖x‖² of each row. */
  readonly squares: HeapArray<Float64Array>;
  /** The penalty factor of each place. */
  readonly factors?: HeapArray<Float64Array>;
  /** The row pointers, places and values, and the bytes in a value. */
  readonly operands: readonly number[];
  /** For each of the caller's columns, its byte offset in a vector of float64, or 0 for none. */
  private readonly placeOf: HeapArray<Uint32Array>;
  private readonly arena: Arena;

  constructor(
    readonly runtime: DualRuntime,
    X: SparseRows,
    private readonly penaltyFactor?: Float64Array,
  ) {
    const { routines } = runtime;
    const arena = new Arena(runtime);
    const scratch = new Arena(runtime);
    this.arena = arena;
    this.rows = X.rows;
    this.entries = X.values.length;
    try {
      const values = penaltyFactor ? scaledValues(X, penaltyFactor) : X.values;
      const places = arena.copy(Int32Array, X.columnIndices).address;
      this.operands = [
        arena.copy(Int32Array, X.rowPointers).address,
        places,
        arena.copy<Floats>(values instanceof Float32Array ? Float32Array : Float64Array, values)
          .address,
        values.BYTES_PER_ELEMENT,
      ];
      this.squares = arena.array(Float64Array, X.rows);
      const squares = this.squares.address;
      const tasks = equalParts(X, MAX_PARTS).map((part) => [...this.operands, ...part, squares]);
      runtime.parallelFor('squareRows', tasks);

      this.placeOf = arena.zeros(Uint32Array, X.columns);
      const count = scratch.array(Uint32Array, 1);
      routines.placeColumns(places, this.entries, this.placeOf.address, count.address);
      this.columns = count.view()[0];
      const zeros = scratch.zeros(Float64Array, this.columns).address;
      routines.squareUnsortedRows(...this.operands, X.rows, squares, zeros);

      const isTall = this.entries >= MAX_PARTS * PART_ENTRIES_PER_COLUMN * this.columns;
      this.parts = equalParts(X, isTall ? MAX_PARTS : 2);
      if (!penaltyFactor) return;
      this.factors = arena.array(Float64Array, this.columns);
      const [factors, placeOf] = [this.factors.view().fill(1), this.placeOf.view()];
      for (let j = 0; j < X.columns; j++) factors[placeOf[j] >>> 3] = penaltyFactor[j];
    } catch (error) {
      arena.dispose();
      throw error;
    } finally {
      scratch.dispose();
    }
  }

  /** The caller's weights, in the kernels' order and scale. */
  pack(weights: Floats, out: Float64Array): void {
    const { penaltyFactor } = this;
    const placeOf = this.placeOf.view();
    for (let j = 0; j < weights.length; j++) {
      out[placeOf[j] >>> 3] = penaltyFactor ? weights[j] * Math.sqrt(penaltyFactor[j]) : weights[j];
    }
    out[0] = 0;
  }

  unpack(packed: Float64Array, out: Floats): Floats {
    const { penaltyFactor } = this;
    const placeOf = this.placeOf.view();
    for (let j = 0; j < out.length; j++) {
      const weight = packed[placeOf[j] >>> 3];
      out[j] = penaltyFactor ? weight / Math.sqrt(penaltyFactor[j]) : weight;
    }
    return out;
  }

  dispose(): void {
    this.arena.dispose();
  }
}

function scaledValues({ values, columnIndices }: SparseRows, factors: Float64Array): Float64Array {
  const roots = factors.map(Math.sqrt);
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) scaled[at] = values[at] / roots[columnIndices[at]];
  return scaled;
}

function equalParts({ rows, rowPointers }: SparseRows, count: number): Part[] {
  let row = 0;
  return Array.from({ length: count }, (_, part): Part => {
    const first = row;
    const end = ((part + 1) * (rowPointers[rows] + rows)) / count;
    while (row < rows && rowPointers[row] + row < end) row++;
    return [first, row - first];
  });
}
