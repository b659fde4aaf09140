// The loss's Hessian in the weights, Σ hᵢ(xᵢ − μ)(xᵢ − μ)ᵀ. Centring by the weighted mean μ
// eliminates the intercept. What is learnt of it is kept for as long as the curvatures h hold.
import type { Columns } from './columns.js';
import { FaceFactor } from './face-factor.js';
import { Gram, gramCost, type Moments } from './gram.js';
import { mergeRepeats } from './layout.js';
import type { Block } from './memory.js';

/** A difference of sums below this share of them is rounding. */
const CANCELLED = 1e-14;
/** A Gram matrix is quicker than its columns up to about this share of their entries; and 32 MiB. */
const LARGEST_GRAM = { perEntry: 1 / 8, columns: 2048 };
/** No model takes fewer passes over its columns than this, so they are counted as spent already. */
const SURE_PASSES = 8;
/** With this many rows a column, a sampled Hessian cuts the error about fourfold a step. */
const SAMPLE = { rowsPerColumn: 32, leastRows: 4096, leastSaving: 2 };
/** A sample's Gram matrix may cost this many passes even if fewer rows would do. */
const SAMPLE_PASSES = 2;

export class Hessian {
  readonly total: number;
  /** Multiply-adds that products through the columns have taken or would have, less those of `gram`. */
  work = 0;
  /** Whether a sample of the rows may stand in for them all, and float32 for float64. */
  mayApproximate = true;
  readonly factor = new FaceFactor();
  private readonly moments = new Map<number, Moments>();
  private gram?: Gram;

  constructor(
    readonly curvatures: Float64Array,
    readonly isCentred: boolean,
  ) {
    this.total = curvatures.reduce((sum, curvature) => sum + curvature, 0);
  }

  get isSampled(): boolean {
    return (this.gram?.every ?? 1) > 1;
  }

  /** Finds the moments that a set still lacks. `h` holds the curvatures. */
  measure(columns: Columns, set: Int32Array, h: Block): void {
    const { moments, total } = this;
    const lacking = set.filter((column) => !moments.has(column));
    for (const column of lacking)
      if (!columns.isDense(column)) mergeRepeats(columns.layout, column);
    const sums = this.isCentred && total > 0 ? columns.dots(lacking, h) : undefined;
    const squares = columns.squares(lacking, h);
    for (let at = 0; at < lacking.length; at++) {
      const mean = sums ? sums[at] / total : 0;
      const diagonal = Math.max(squares[at] - total * mean * mean, CANCELLED * squares[at]);
      moments.set(lacking[at], { mean, diagonal });
    }
  }

  /** Of a column that has been measured. */
  momentsOf(column: number): Moments {
    return this.moments.get(column) as Moments;
  }

  /** A Gram matrix that covers a set, once the work that it would have saved pays for it. */
  gramOf(columns: Columns, set: Int32Array, entries: number, h: Block): Gram | undefined {
    const most = Math.min(Math.sqrt(LARGEST_GRAM.perEntry * entries), LARGEST_GRAM.columns);
    if (set.length === 0 || set.length > most) return undefined;
    const isDense = set.every((column) => columns.isDense(column));
    const sparsest = this.mayApproximate && isDense ? sampling(columns.rows, set.length) : 1;
    for (const every of new Set([1, sparsest])) {
      const { gram: old } = this;
      const isUsable = old && (every > 1 ? old.every <= 1.5 * every : old.every === 1);
      const lacking = [...set].filter((column) => !old?.places.has(column));
      // Columns that have left the set stay in the matrix, until it has grown too large.
      const kept = isUsable && old.places.size + lacking.length <= 1.5 * most ? old : undefined;
      if (kept && lacking.length === 0) return kept;
      const added = kept ? lacking : [...set];
      const gram = kept ?? new Gram(columns.runtime, every);
      const cost = gramCost(columns, [...gram.places.keys(), ...added], added.length) / gram.every;
      if (cost > this.work + SURE_PASSES * entries) continue;
      this.work -= cost;
      if (!kept) old?.dispose();
      this.gram = gram;
      gram.extend(columns, added, h, (column) => this.momentsOf(column));
      return gram;
    }
    return undefined;
  }

  dispose(): void {
    this.factor.dispose();
    this.gram?.dispose();
    this.gram = undefined;
  }
}

/** A Gram matrix of this many columns can take one row in how many. */
function sampling(rows: number, columns: number): number {
  const affordable = (SAMPLE_PASSES * rows) / (1 + columns / 6);
  const wanted = Math.max(SAMPLE.rowsPerColumn * columns, SAMPLE.leastRows, affordable);
  return rows >= SAMPLE.leastSaving * wanted ? Math.floor(rows / wanted) : 1;
}
