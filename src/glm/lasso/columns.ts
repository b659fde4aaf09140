// X by column, with the float64 operations that a working set needs.
import type { Rows } from '../../device/rows.js';
import { ColumnList } from './column-list.js';
import { type Layout, layOut } from './layout.js';
import { Arena, type Block, type Runtime } from './memory.js';

/** A list of large columns reaches this far below the size asked for, so that it serves again. */
const SIZE_TO_SPARE = 2;
/** Columns go to the kernels this many at a time. */
const LIST_LENGTH = 4096;

/** A design's layout, which a path and its folds share. */
export class ColumnStore {
  readonly layout: Layout;
  /** For the kernels, where there are any. */
  readonly list?: ColumnList;
  /** The results of a kernel on four columns. */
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
      this.group = this.arena.zeros(4);
      const isWide = Number(X.values instanceof Float64Array);
      this.list = runtime && new ColumnList(runtime, LIST_LENGTH, isWide, this.arena);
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
  dots(set: Int32Array, v: Block, out: Float64Array = new Float64Array(set.length)): Float64Array {
    return this.sums('listDots', set, v, out);
  }

  /** Σ xᵢ²vᵢ for each of some columns, whose repeats have been merged. */
  squares(set: Int32Array, v: Block): Float64Array {
    return this.sums('listSquares', set, v, new Float64Array(set.length));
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
  addAll(set: Int32Array, factors: Float64Array, v: Block): void {
    const { list } = this.store;
    for (let at = 0; at < set.length; ) {
      list?.clear();
      for (; at < set.length && (!list || list.length < list.capacity); at++) {
        if (factors[at] === 0) continue;
        if (list) this.enter(list, set[at], factors[at]);
        else this.add(set[at], factors[at], v);
      }
      list?.addTo(v.address, this.rows);
    }
  }

  /** Some dense columns, each less its mean, as a list that lasts until the next product. */
  centred(set: readonly number[], means: readonly number[]): ColumnList {
    const list = this.store.list as ColumnList;
    list.clear();
    for (let at = 0; at < set.length; at++) {
      list.push(this.x(set[at]), 0, this.rows, this.shift(set[at]) + means[at], 0);
    }
    return list;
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

  private sums(
    routine: 'listDots' | 'listSquares',
    set: Int32Array,
    v: Block,
    out: Float64Array,
  ): Float64Array {
    const { list } = this.store;
    if (!list) {
      const power = routine === 'listDots' ? 1 : 2;
      for (const [at, j] of set.entries()) out[at] = this.sum(j, v.values, (x) => x ** power);
      return out;
    }
    for (let first = 0; first < set.length; first += list.capacity) {
      const end = Math.min(first + list.capacity, set.length);
      list.clear();
      for (let at = first; at < end; at++) this.enter(list, set[at], 0);
      list.sums(routine, v.address, out, first);
    }
    return out;
  }

  private enter(list: ColumnList, j: number, factor: number): void {
    list.push(this.x(j), this.at(j), this.entries(j), this.shift(j), factor);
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
