// X by column, with the float64 operations that a working set needs.
import type { Rows } from '../../device/rows.js';
import { type Layout, layOut } from './layout.js';
import { Arena, type Block, type ColumnRoutines, type Runtime } from './memory.js';

/** A design's layout, which a path and its folds share. */
export class ColumnStore {
  readonly layout: Layout;
  private readonly arena: Arena;

  constructor(
    X: Rows,
    readonly runtime: Runtime | undefined,
  ) {
    this.arena = new Arena(runtime);
    try {
      this.layout = layOut(X, this.arena);
    } catch (error) {
      this.dispose();
      throw error;
    }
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
  private readonly routines?: ColumnRoutines;
  private readonly shifts: Float64Array;
  private readonly isWide: number;

  constructor({ layout, runtime }: ColumnStore, sampleWeights: Float64Array, intercept: boolean) {
    this.layout = layout;
    this.runtime = runtime;
    this.routines = runtime?.routines;
    this.rows = sampleWeights.length;
    this.count = layout.sizes.length;
    this.isWide = Number(layout.values.values instanceof Float64Array);
    this.shifts = new Float64Array(this.count);
    if (intercept) this.findShifts(anchorRows(sampleWeights));
  }

  shift(column: number): number {
    return this.isDense(column) ? this.shifts[column] : 0;
  }

  entries(column: number): number {
    return this.layout.starts[column + 1] - this.layout.starts[column];
  }

  isDense(column: number): boolean {
    return this.entries(column) === this.rows;
  }

  /** Σ xᵢvᵢ */
  dot(j: number, v: Block): number {
    const { routines, isWide } = this;
    if (!routines) return this.sum(j, v.values, (x) => x);
    return routines.columnDot(
      this.x(j),
      this.at(j),
      this.entries(j),
      isWide,
      this.shift(j),
      v.address,
    );
  }

  /** Σ xᵢ²vᵢ */
  squares(j: number, v: Block): number {
    const { routines, isWide } = this;
    if (!routines) return this.sum(j, v.values, (x) => x * x);
    return routines.columnSquares(
      this.x(j),
      this.at(j),
      this.entries(j),
      isWide,
      this.shift(j),
      v.address,
    );
  }

  /** vᵢ += factor·xᵢ, or with h, factor·hᵢxᵢ. */
  add(j: number, factor: number, v: Block, h?: Block): void {
    const { routines, isWide } = this;
    const count = this.entries(j);
    if (!routines) {
      this.addPlainly(j, factor, v.values, h?.values);
    } else if (h) {
      routines.columnAddWeighted(
        this.x(j),
        this.at(j),
        count,
        isWide,
        this.shift(j),
        v.address,
        factor,
        h.address,
      );
    } else {
      routines.columnAdd(this.x(j), this.at(j), count, isWide, this.shift(j), v.address, factor);
    }
  }

  /** Adds hᵢxᵢ, for `count` rows of a dense column from `first`, to the float64 values at an address. */
  addStretch(j: number, first: number, count: number, to: number, h: Block): void {
    const x = this.x(j) + first * (4 << this.isWide);
    this.routines?.columnAddWeighted(
      x,
      0,
      count,
      this.isWide,
      this.shift(j),
      to,
      1,
      h.address + 8 * first,
    );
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
    const [values, indices] = [this.layout.values.values, this.layout.indices.values];
    const [start, count] = [this.layout.starts[column], this.entries(column)];
    const [isDense, shift] = [this.isDense(column), this.shift(column)];
    for (let at = 0; at < count; at++) {
      visit(isDense ? at : indices[start + at], values[start + at] - shift);
    }
  }

  private addPlainly(column: number, factor: number, v: Float64Array, h?: Float64Array): void {
    this.forEach(column, (row, x) => {
      v[row] += factor * x * (h ? h[row] : 1);
    });
  }

  private x(column: number): number {
    return this.layout.values.address + this.layout.starts[column] * (4 << this.isWide);
  }

  private at(column: number): number {
    return this.isDense(column) ? 0 : this.layout.indices.address + 4 * this.layout.starts[column];
  }

  private findShifts(anchors: readonly number[]): void {
    const { starts } = this.layout;
    const { values } = this.layout.values;
    const sorted = new Float64Array(anchors.length);
    for (let column = 0; column < this.count; column++) {
      if (!this.isDense(column)) continue;
      for (let known = 0; known < anchors.length; known++) {
        const value = values[starts[column] + anchors[known]];
        let at = known;
        for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
        sorted[at] = value;
      }
      this.shifts[column] = sorted[anchors.length >> 1];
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
