// A sparse matrix is cut into panels of rows, so that a row index takes 16 bits, and a panel into
// tiles of columns, small enough to be sorted in cache.
import type * as tf from '@tensorflow/tfjs';
import type { Csr } from '../contract.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';
import {
  endOf,
  mergeIntoTiles,
  sortingBytes,
  splitEvenly,
  type Tile,
  writeHeader,
} from './sparse-tiles.js';

export const PANEL_ROWS = 2 ** 16;

/** Entries are first counted in about this many equal ranges of columns. */
const BUCKETS = 2 ** 10;
const STAGED_BYTES = 8;
/** Fewer entries than this are not worth waking a thread for. */
const PART_ENTRIES = 2 ** 17;
/** Four tasks for each of up to four threads. */
const MAX_PARTS = 16;
/** A part adds into its own totals, one a row, so it needs this many entries a row to pay. */
const PART_ENTRIES_A_ROW = 10;

export interface Panel {
  readonly firstRow: number;
  readonly rows: number;
  /** The tiles of each parallel task, as byte offsets. */
  readonly parts: readonly (readonly [start: number, end: number])[];
  /** The tiles, held as a tensor so that `tf.memory()` counts them. */
  readonly storage: tf.Tensor;
}

export function layOutPanel(runtime: Runtime, csr: Csr, firstRow: number): Panel {
  return new PanelBuilder(runtime, csr, firstRow).build();
}

function countParts(rows: number, entries: number): number {
  if (entries < 2 * PART_ENTRIES) return 1;
  const affordable = entries / Math.max(PART_ENTRIES, PART_ENTRIES_A_ROW * rows);
  return Math.min(Math.max(2 ** Math.floor(Math.log2(affordable)), 2), MAX_PARTS);
}

/** A bucket sort of entries into tiles, parallel over bands of rows, then a sort of each tile. */
class PanelBuilder {
  private readonly rows: number;
  private readonly pointers: Int32Array;
  private readonly entries: number;
  private readonly shift: number;
  private readonly buckets: number;
  private readonly bands: (readonly [first: number, end: number])[];

  constructor(
    private readonly runtime: Runtime,
    private readonly csr: Csr,
    private readonly firstRow: number,
  ) {
    this.rows = Math.min(PANEL_ROWS, csr.rows - firstRow);
    this.pointers = csr.rowPointers.subarray(firstRow, firstRow + this.rows + 1);
    this.entries = this.start(this.rows);
    this.shift = Math.min(Math.max(Math.ceil(Math.log2(csr.columns / BUCKETS)), 0), 16);
    this.buckets = (csr.columns >>> this.shift) + 1;
    const count = countParts(this.rows, this.entries);
    const edge = (band: number): number =>
      band === count ? this.rows : this.firstRowFrom((band * this.entries) / count);
    this.bands = Array.from({ length: count }, (_, band) => [edge(band), edge(band + 1)]);
  }

  build(): Panel {
    const { runtime, entries, rows, firstRow } = this;
    const { heap } = runtime;
    return heap.withScratch(entries * STAGED_BYTES, (staged) => {
      const tiles = this.distribute(staged);
      const runs = splitEvenly(tiles, this.bands.length);
      const length = endOf(tiles.at(-1)) / 4;
      const storage = heap.vector(length, (target) => this.sort(runs, staged, target));
      const parts = runs.map((run) => [run[0].offset, endOf(run.at(-1))] as const);
      return { firstRow, rows, parts, storage };
    });
  }

  /** Plans the tiles and stages their entries. Frees its copy of the rows before tiles are made. */
  private distribute(staged: Address): Tile[] {
    const { runtime, csr, pointers, entries, rows } = this;
    const { heap } = runtime;
    return heap.withScratch((2 * entries + rows + 1) * 4, (indices) => {
      const range = [pointers[0], pointers[rows]];
      heap.write(indices, csr.columnIndices.subarray(...range));
      const values = indices + entries * 4;
      heap.write(values, csr.values.subarray(...range));
      heap.write(values + entries * 4, pointers);
      const counts = this.count(indices);
      const tileOf = counts.reduce(
        (sums, band) => sums.map((sum, at) => sum + band[at]),
        new Int32Array(this.buckets),
      );
      const tiles = mergeIntoTiles(tileOf, this.shift);
      this.stage(indices, { tiles, tileOf, counts }, staged);
      return tiles;
    });
  }

  /** Where a row starts among the panel's entries. */
  private start(row: number): number {
    return this.pointers[row] - this.pointers[0];
  }

  /** The first row that starts at this entry or later. */
  private firstRowFrom(entry: number): number {
    let [low, high] = [0, this.rows];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.start(middle) >= entry) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  private words(address: Address, length: number): Int32Array {
    return new Int32Array(this.runtime.heap.memory.buffer, address, length);
  }

  /** For each band, the entries in each bucket. */
  private count(indices: Address): Int32Array[] {
    const { runtime, bands, buckets } = this;
    return runtime.heap.withScratch(bands.length * buckets * 4, (counts) => {
      const countsOf = (band: number): Address => counts + band * buckets * 4;
      runtime.routines.clear(counts, bands.length * buckets * 4);
      const tasks = bands.map((rows, band) => [
        ...rows.map((row) => indices + this.start(row) * 4),
        this.shift,
        countsOf(band),
      ]);
      runtime.parallelFor('countBuckets', tasks);
      return bands.map((_, band) => this.words(countsOf(band), buckets).slice());
    });
  }

  private stage(
    indices: Address,
    { tiles, tileOf, counts }: { tiles: Tile[]; tileOf: Int32Array; counts: Int32Array[] },
    staged: Address,
  ): void {
    const { runtime, bands, buckets, entries } = this;
    const tableBytes = (tiles.length + buckets) * 4;
    runtime.heap.withScratch(bands.length * tableBytes, (tables) => {
      const next = tiles.map(({ firstEntry }) => staged + firstEntry * STAGED_BYTES);
      const tasks = bands.map((rows, band) => {
        const cursors = tables + band * tableBytes;
        const cursorOf = cursors + tiles.length * 4;
        this.words(cursors, tiles.length).set(next);
        this.words(cursorOf, buckets).set(tileOf.map((tile) => cursors + tile * 4));
        for (const [bucket, count] of counts[band].entries()) {
          if (count > 0) next[tileOf[bucket]] += count * STAGED_BYTES;
        }
        const [values, pointers] = [indices + entries * 4, indices + entries * 8];
        return [...rows, pointers, this.pointers[0], indices, values, this.shift, cursorOf];
      });
      runtime.parallelFor('stageEntries', tasks);
    });
  }

  private sort(runs: Tile[][], staged: Address, target: Address): void {
    const { heap } = this.runtime;
    const scratchBytes = sortingBytes(runs.flat());
    heap.withScratch(runs.length * scratchBytes, (scratch) => {
      for (const tile of runs.flat()) writeHeader(heap.view(), target + tile.offset, tile);
      const tasks = runs.map((run, index) => [
        target + run[0].offset,
        target + endOf(run.at(-1)),
        staged + run[0].firstEntry * STAGED_BYTES,
        scratch + index * scratchBytes,
      ]);
      this.runtime.parallelFor('sortTiles', tasks);
    });
  }
}
