// Sparse rows as the dual kernels read them. Penalty factors are folded into the values, so that the
// kernels see a plain l2 penalty on the weights times √factor.
import type { Floats, SparseRows } from '../../device/rows.js';
import type { Part } from '../../device/wasm/partition.js';
import type { Address } from '../../device/wasm/routines.js';
import { sampledIndices } from '../host-rows.js';
import { Arena, type DualRuntime, type HeapArray } from './memory.js';

/** Each part of a pass over the rows sums into a vector of its own, so parts are few. */
const MAX_PARTS = 4;
/** With fewer entries a column than this, a part costs more in vectors than it saves in rows. */
const PART_ENTRIES_PER_COLUMN = 16;
/** Two threads meet at each row that they share, which costs as much as about this many entries. */
const LONG_ROW = 256;
/** Enough to halve the entries to within 2%. */
const SAMPLED_ENTRIES = 2048;

export class Layout {
  readonly rows: number;
  readonly entries: number;
  /** The columns that have an entry, and a few spare ones around place 0. */
  readonly columns: number;
  /** The index of place 0 in a vector. */
  readonly origin: number;
  /** Whether the rows are cut in two for two threads, and the entry at which each is. */
  readonly isHalved: boolean;
  readonly middles: Address;
  /** Ranges of rows with equal shares of the entries. */
  readonly parts: readonly Part[];
  /** ‖x‖² of each row. */
  readonly squares: HeapArray<Float64Array>;
  /** The penalty factor of each place. */
  readonly factors?: HeapArray<Float64Array>;
  /** The row pointers, places and values, and the bytes in a value. */
  readonly operands: readonly number[];
  /** For each of the caller's columns, its offset in bytes from the origin, or 0 for none. */
  private readonly placeOf: HeapArray<Int32Array>;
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
      this.middles = arena.array(Int32Array, X.rows).address;
      const cut = this.entries >= LONG_ROW * X.rows ? medianColumn(X) : 0;
      this.isHalved = cut > 0;
      runtime.parallelFor(
        'measureRows',
        equalParts(X, MAX_PARTS).map((part) => [
          ...this.operands,
          ...part,
          squares,
          cut,
          this.middles,
        ]),
      );

      // The first halves' places count up from 0, and the second's down.
      this.placeOf = arena.zeros(Int32Array, X.columns);
      const counts = scratch.zeros(Int32Array, 2);
      const [pointers] = this.operands;
      const halves = [
        [pointers, this.middles, X.rows, places, 8, this.placeOf.address, counts.address],
        [this.middles, pointers + 4, X.rows, places, -8, this.placeOf.address, counts.address + 4],
      ];
      runtime.parallelFor('placeColumns', halves.slice(0, this.isHalved ? 2 : 1));
      const [above, below] = counts.view();
      this.origin = below;
      this.columns = below + 1 + above;
      const zeros = scratch.zeros(Float64Array, this.columns).address + below * 8;
      routines.squareUnsortedRows(...this.operands, X.rows, squares, zeros);

      const isTall = this.entries >= MAX_PARTS * PART_ENTRIES_PER_COLUMN * this.columns;
      this.parts = equalParts(X, isTall ? MAX_PARTS : 2);
      if (!penaltyFactor) return;
      this.factors = arena.array(Float64Array, this.columns);
      this.scatter(penaltyFactor, this.factors.view().fill(1));
    } catch (error) {
      arena.dispose();
      throw error;
    } finally {
      scratch.dispose();
    }
  }

  /** The caller's weights, in the kernels' order and scale. */
  pack(weights: Floats, out: Float64Array): void {
    const scaled = this.penaltyFactor?.map((factor, j) => weights[j] * Math.sqrt(factor));
    this.scatter(scaled ?? weights, out);
    out[this.origin] = 0;
  }

  unpack(packed: Float64Array, out: Floats): Floats {
    const { origin } = this;
    const placeOf = this.placeOf.view();
    const weights =
      this.factors?.view().map((factor, at) => packed[at] / Math.sqrt(factor)) ?? packed;
    for (let j = 0; j < out.length; j++) out[j] = weights[origin + (placeOf[j] >> 3)];
    return out;
  }

  dispose(): void {
    this.arena.dispose();
  }

  private scatter(byColumn: Floats, byPlace: Float64Array): void {
    const { origin } = this;
    const placeOf = this.placeOf.view();
    for (let j = 0; j < byColumn.length; j++) byPlace[origin + (placeOf[j] >> 3)] = byColumn[j];
  }
}

function medianColumn({ columnIndices }: SparseRows): number {
  const sample = sampledIndices(columnIndices.length, 1, SAMPLED_ENTRIES);
  return Int32Array.from(sample, (at) => columnIndices[at]).sort()[sample.length >> 1];
}

function scaledValues({ values, columnIndices }: SparseRows, factors: Float64Array): Float64Array {
  const roots = factors.map(Math.sqrt);
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) scaled[at] = values[at] / roots[columnIndices[at]];
  return scaled;
}

function equalParts({ rows, rowPointers }: SparseRows, count: number): Part[] {
  const start = (part: number): number => {
    const work = (part * (rowPointers[rows] + rows)) / count;
    let [low, high] = [0, rows];
    while (low < high) {
      const row = (low + high) >>> 1;
      if (rowPointers[row] + row < work) low = row + 1;
      else high = row;
    }
    return low;
  };
  return Array.from({ length: count }, (_, part) => [start(part), start(part + 1) - start(part)]);
}
