// X by column, with the float64 operations that a working set needs.
import type { Rows } from '../../device/rows.js';
import { type Layout, layOut } from './layout.js';
import { Arena, type Block, type Runtime } from './memory.js';

/** A list of large columns reaches this far below the size asked for, so that it serves again. */
const SIZE_TO_SPARE = 2;

/** A design's layout, which a path and its folds share. */
export class ColumnStore {
  readonly layout: Layout;
  /** The arguments of a kernel on four columns. */
  readonly group: Block;
  private readonly arena: Arena;
  private large = { size: Infinity, columns: new Int32Array(0) };

  constructor(
    X: Rows,
    readonly runtime: Runtime | undefined,
  ) {
    this.arena = new Arena(runtime);
    try {
      this.layout = layOut(X, this.arena);
      this.group = this.arena.zeros(12);
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  /** In order, the columns with ‖x‖₁ above a size, and some others. */
  largerThan(size: number): Int32Array {
    if (size < this.large.size) {
      const { sizes } = this.layout;
      const least = size / SIZE_TO_SPARE;
      const columns: number[] = [];
      for (let j = 0; j < sizes.length; j++) if (sizes[j] > least) columns.push(j);
      this.large = { size: least, columns: Int32Array.from(columns) };
    }
    return this.large.columns;
  }

  dispose(): void {
    this.arena.dispose();
  }
}

/** A median of this many entries is amid a column's values, whatever two of them are. */
const ANCHORS = 5;

/**
 * The columns as one fit sees them. With an intercept, each dense one has a typical entry taken
 * from it. That removes an offset exactly, and unlike the mean it is not moved by an outlier.
 */
export class Columns {
  readonly rows: number;
  readonly count: number;
  readonly runtime?: Runtime;
  readonly layout: Layout;
  /** By `Layout.places`. */
  private readonly shifts: Float64Array;
  private readonly isWide: number;

  constructor(
    readonly store: ColumnStore,
    sampleWeights: Float64Array,
    intercept: boolean,
  ) {
    const { layout } = store;
    this.layout = layout;
    this.runtime = store.runtime;
    this.rows = sampleWeights.length;
    this.count = layout.sizes.length;
    this.isWide = Number(layout.values.type === Float64Array);
    this.shifts = new Float64Array(layout.denseColumns.length + 1);
    if (intercept) this.findShifts(anchorRows(sampleWeights));
  }

  shift(column: number): number {
    return this.shifts[this.layout.places[column]];
  }

  entries(column: number): number {
    const { starts } = this.layout;
    return this.isDense(column) ? this.rows : starts[column + 1] - starts[column];
  }

  isDense(column: number): boolean {
    return this.layout.places[column] > 0;
  }

  /** Σ xᵢvᵢ */
  dot(j: number, v: Block): number {
    if (!this.runtime) return this.sum(j, v.values, (x) => x);
    const { columnDot } = this.runtime.routines;
    return columnDot(this.x(j), this.at(j), this.entries(j), this.isWide, this.shift(j), v.address);
  }

  /** Σ xᵢ²vᵢ, for a column whose repeats have been merged. */
  squares(j: number, v: Block): number {
    if (!this.runtime) return this.sum(j, v.values, (x) => x * x);
    const { columnSquares: sum } = this.runtime.routines;
    return sum(this.x(j), this.at(j), this.entries(j), this.isWide, this.shift(j), v.address);
  }

  /** vᵢ += factor·xᵢ, or with h, factor·hᵢxᵢ. */
  add(j: number, factor: number, v: Block, h?: Block): void {
    if (!this.runtime) {
      this.addPlainly(j, factor, v.values, h?.values);
      return;
    }
    const { columnAdd, columnAddWeighted } = this.runtime.routines;
    const x = this.x(j);
    const count = this.entries(j);
    const shift = this.shift(j);
    if (h)
      columnAddWeighted(x, this.at(j), count, this.isWide, shift, v.address, factor, h.address);
    else columnAdd(x, this.at(j), count, this.isWide, shift, v.address, factor);
  }

  /** `dot` for each of some columns. */
  dots(
    list: Int32Array,
    v: Block,
    out: Float64Array = new Float64Array(list.length),
  ): Float64Array {
    const { values: group, address } = this.store.group;
    for (let at = 0; at < list.length; ) {
      if (this.loadGroup(list, at, group)) {
        this.runtime?.routines.fourColumnsDot(address, this.rows, this.isWide, v.address);
        for (let k = 0; k < 4; k++) out[at++] = group[8 + k];
      } else {
        out[at] = this.dot(list[at++], v);
      }
    }
    return out;
  }

  /** Σ hᵢ(xᵢ − mean)yᵢ for up to four columns x and each column y of `others`, as [others, 4]. */
  products(
    own: readonly number[],
    means: readonly number[],
    others: readonly number[],
    h: Block,
    room: Block,
  ): Float64Array {
    const { values: group, address } = this.store.group;
    const [interleaved, curvatures] = [room.values, h.values];
    for (let k = 0; k < own.length; k++) {
      const mean = means[k];
      for (let row = 0; row < this.rows; row++) interleaved[4 * row + k] = -mean * curvatures[row];
      this.forEach(own[k], (row, x) => {
        interleaved[4 * row + k] += x * curvatures[row];
      });
    }
    const out = new Float64Array(4 * others.length);
    for (let at = 0; at < others.length; at++) {
      const j = others[at];
      this.runtime?.routines.columnDotFour(
        this.x(j),
        this.at(j),
        this.entries(j),
        this.isWide,
        this.shift(j),
        room.address,
        address,
      );
      for (let k = 0; k < 4; k++) out[4 * at + k] = group[k];
    }
    return out;
  }

  /** `add` for each of some columns. */
  addAll(columns: Int32Array, factors: Float64Array, v: Block): void {
    const { values: group, address } = this.store.group;
    const hasZeros = factors.includes(0);
    const list = hasZeros ? columns.filter((_, at) => factors[at] !== 0) : columns;
    const used = hasZeros ? factors.filter((factor) => factor !== 0) : factors;
    for (let at = 0; at < list.length; ) {
      if (this.loadGroup(list, at, group)) {
        for (let k = 0; k < 4; k++) group[8 + k] = used[at++];
        this.runtime?.routines.fourColumnsAdd(address, this.rows, this.isWide, v.address);
      } else {
        this.add(list[at], used[at++], v);
      }
    }
  }

  /** Adds hᵢ(xᵢ − mean), for some rows of a dense column, to the float64 values at an address. */
  addStretch(j: number, mean: number, first: number, count: number, to: number, h: Block): void {
    const x = this.x(j) + first * (4 << this.isWide);
    const shift = this.shift(j) + mean;
    const factors = h.address + 8 * first;
    this.runtime?.routines.columnAddWeighted(x, 0, count, this.isWide, shift, to, 1, factors);
  }

  /** Σ of(xᵢ)vᵢ */
  sum(column: number, v: Float64Array, of: (x: number) => number): number {
    let sum = 0;
    this.forEach(column, (row, x) => {
      sum += of(x) * v[row];
    });
    return sum;
  }

  forEach(column: number, visit: (row: number, x: number) => void): void {
    const { layout } = this;
    const [isDense, shift] = [this.isDense(column), this.shift(column)];
    const [{ values }, indices] = [isDense ? layout.dense : layout.values, layout.indices.values];
    const [start, count] = [this.start(column), this.entries(column)];
    for (let at = 0; at < count; at++) {
      visit(isDense ? at : indices[start + at], values[start + at] - shift);
    }
  }

  /** Whether four dense columns come next. */
  private loadGroup(list: Int32Array, first: number, group: Float64Array): boolean {
    if (!this.runtime || first + 4 > list.length) return false;
    for (let k = 0; k < 4; k++) {
      const column = list[first + k];
      if (!this.isDense(column)) return false;
      group[k] = 2 ** 52 + this.x(column);
      group[4 + k] = this.shift(column);
    }
    return true;
  }

  private addPlainly(column: number, factor: number, v: Float64Array, h?: Float64Array): void {
    this.forEach(column, (row, x) => {
      v[row] += factor * x * (h ? h[row] : 1);
    });
  }

  private start(column: number): number {
    const place = this.layout.places[column];
    return place > 0 ? (place - 1) * this.rows : this.layout.starts[column];
  }

  /** The address of a column's values. */
  x(column: number): number {
    const { address } = this.isDense(column) ? this.layout.dense : this.layout.values;
    return address + this.start(column) * (4 << this.isWide);
  }

  private at(column: number): number {
    return this.isDense(column) ? 0 : this.layout.indices.address + 4 * this.layout.starts[column];
  }

  private findShifts(anchors: readonly number[]): void {
    const { values } = this.layout.dense;
    const sorted = new Float64Array(anchors.length);
    for (let place = 1; place < this.shifts.length; place++) {
      for (let known = 0; known < anchors.length; known++) {
        const value = values[(place - 1) * this.rows + anchors[known]];
        let at = known;
        for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
        sorted[at] = value;
      }
      this.shifts[place] = sorted[anchors.length >> 1];
    }
  }
}

/** Rows at even quantiles of the weights, so that none has a weight of 0. */
function anchorRows(sampleWeights: Float64Array): number[] {
  const anchors: number[] = [];
  for (let row = 0, passed = 0; row < sampleWeights.length; row++) {
    passed += sampleWeights[row];
    while (anchors.length + 0.5 < passed * ANCHORS) anchors.push(row);
  }
  return anchors;
}
