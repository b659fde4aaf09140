// Decides when a Cholesky factor of the free weights' Hessian is worth its cost as a preconditioner.
import { Cholesky } from './cholesky.js';
import type { Runtime } from './memory.js';

/** Writes H⁻¹g for the free variables. */
export type Preconditioner = (g: Float64Array, out: Float64Array) => void;

/** The free weights, by their places in the vectors that are to be preconditioned. */
export interface FreeColumns {
  /** The place of each column of X. */
  readonly places: ReadonlyMap<number, number>;
  /** The multiply-adds of an iteration, and of `products` for one column and all the others. */
  readonly iterationCost: number;
  readonly productsCost: number;
  l2(place: number): number;
  diagonal(place: number): number;
  /** The Hessian's entries for up to four columns and some others, as [others, 4]. */
  products(own: readonly number[], others: readonly number[]): Float64Array;
}

/** A larger factor would take over 32 MiB. */
const MOST_COLUMNS = 2048;
/** A factor may have this many entries for each multiply-add of an iteration. */
const MOST_ENTRIES = 16;
/** A preconditioner need not follow a change of l2 by less than this share of the diagonal. */
const STALE = 1e-3;
/** A run with the factor is taken to have saved this share of the longest run without. */
const SAVED = 1 / 4;

export class FaceFactor {
  /** Iterations that have been run or saved, less the cost of the factor in them. */
  credit = 0;
  /** All that has been credited. */
  earned = 0;
  /** Whether the last run had the factor. */
  isInUse = false;
  private longestRun = 0;
  private cholesky?: Cholesky;

  /** Notes a run of conjugate gradients. */
  count(iterations: number, wasFactored: boolean): void {
    this.isInUse = wasFactored;
    if (!wasFactored) this.longestRun = Math.max(this.longestRun, iterations);
    const amount = wasFactored ? SAVED * this.longestRun : iterations;
    this.credit += amount;
    this.earned += amount;
  }

  /** Brings the factor up to date, if the credit covers that. */
  on(free: FreeColumns, runtime: Runtime): Preconditioner | undefined {
    const { places, iterationCost } = free;
    const { size } = places;
    if (size === 0 || size > MOST_COLUMNS || size ** 2 > MOST_ENTRIES * iterationCost)
      return undefined;
    const { columns = [], l2 = [] } = this.cholesky ?? {};
    const stays = columns.map((column, row) => {
      const place = places.get(column);
      return (
        place !== undefined && Math.abs(free.l2(place) - l2[row]) <= STALE * free.diagonal(place)
      );
    });
    const kept = stays.filter(Boolean).length;
    const costFrom = (known: number): number =>
      (free.productsCost * (size ** 2 - known ** 2)) / (2 * size) + (size ** 3 - known ** 3) / 6;
    const updating = costFrom(kept) + (columns.length - kept) * columns.length ** 2;
    const cost = Math.min(updating, costFrom(0)) / iterationCost;
    if (cost > this.credit) return undefined;
    this.credit -= cost;
    if (updating > costFrom(0)) this.dispose();
    this.cholesky ??= new Cholesky(runtime);
    const { cholesky } = this;
    for (let row = cholesky.columns.length - 1; row >= 0; row--)
      if (!stays[row]) cholesky.remove(row);
    cholesky.reserve(size);
    const present = new Set(cholesky.columns);
    const joining = [...places.keys()].filter((column) => !present.has(column));
    for (let first = 0; first < joining.length; first += 4) {
      const own = joining.slice(first, first + 4);
      const products = free.products(own, [...cholesky.columns, ...own]);
      for (const [k, column] of own.entries()) {
        const place = places.get(column) as number;
        cholesky.add(column, free.l2(place), free.diagonal(place), (row) => products[4 * row + k]);
      }
    }
    const order = new Int32Array(cholesky.columns).map((column) => places.get(column) as number);
    return (g, out) => cholesky.solve(order, g, out);
  }

  dispose(): void {
    this.cholesky?.dispose();
    this.cholesky = undefined;
  }
}
