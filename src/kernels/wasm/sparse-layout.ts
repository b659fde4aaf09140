// A sparse matrix is cut into panels of rows, so that a row index takes 16 bits, and a panel into
// tiles of columns, small enough to be sorted in cache. assembly/sparse-tile.ts describes a tile.
import type { Csr } from '../contract.js';
import type { Machine } from './machine.js';
import type { Address } from './routines.js';

export const PANEL_ROWS = 2 ** 16;

/** No tile crosses a multiple of this, so that a column index takes 16 bits too. */
const TILE_COLUMNS = 2 ** 16;
const TILE_ENTRIES = 2 ** 15;
/** Entries are first counted in about this many equal ranges of columns. */
const BUCKETS = 2 ** 12;
const STAGED_BYTES = 8;
/** Fewer entries than this are not worth waking a thread for. */
const PART_ENTRIES = 2 ** 17;

interface Tile {
  /** The multiple of `TILE_COLUMNS` that its column indices count from. */
  readonly base: number;
  readonly firstEntry: number;
  readonly offset: number;
  entries: number;
  /** At least as many as it has. */
  columns: number;
}

/** A run of tiles for one thread, as byte offsets into the panel. */
export type Part = readonly [start: number, end: number];

export interface PanelLayout {
  readonly bytes: number;
  readonly parts: readonly Part[];
  write(target: Address): void;
}

export function layOutPanel(machine: Machine, csr: Csr, rowPointers: Int32Array): PanelLayout {
  const indices = csr.columnIndices.subarray(rowPointers[0], rowPointers.at(-1));
  const shift = Math.min(Math.max(Math.ceil(Math.log2(csr.columns / BUCKETS)), 0), 16);
  const buckets = countBuckets(indices, shift, (csr.columns >>> shift) + 1);
  const tiles = mergeIntoTiles(buckets, shift);
  const runs = splitEvenly(tiles, Math.min(machine.threads(), indices.length / PART_ENTRIES));
  const parts = runs.map((run): Part => [run[0].offset, endOf(run.at(-1))]);
  return {
    bytes: endOf(tiles.at(-1)),
    parts,
    write(target) {
      const { heap } = machine;
      const scratchBytes = runs.map(sortingBytes);
      const stagedBytes = indices.length * STAGED_BYTES;
      heap.withScratch(stagedBytes + scratchBytes.reduce((a, b) => a + b, 0), (staged) => {
        const words = new Int32Array(heap.memory.buffer, staged, indices.length * 2);
        const next = Int32Array.from(tiles, ({ firstEntry }) => firstEntry * 2);
        stageEntries(csr, rowPointers, { shift, tileOf: buckets, next }, words);
        for (const tile of tiles) writeHeader(heap.view(), target + tile.offset, tile);
        let scratch = staged + stagedBytes;
        const calls = runs.map((run, index) => {
          const [start, end] = parts[index];
          const entries = staged + run[0].firstEntry * STAGED_BYTES;
          scratch += scratchBytes[index];
          return [target + start, target + end, entries, scratch - scratchBytes[index]];
        });
        machine.together('sortTiles', calls);
      });
    },
  };
}

function countBuckets(indices: Int32Array, shift: number, count: number): Int32Array {
  const counts = new Int32Array(count);
  for (let at = 0; at < indices.length; at++) counts[indices[at] >>> shift]++;
  return counts;
}

/** Joins neighbouring buckets into tiles, and replaces each bucket's count by its tile. */
function mergeIntoTiles(buckets: Int32Array, shift: number): Tile[] {
  const tiles: Tile[] = [];
  let firstEntry = 0;
  for (const [bucket, count] of buckets.entries()) {
    if (count === 0) continue;
    const base = (bucket << shift) & -TILE_COLUMNS;
    let tile = tiles.at(-1);
    if (tile?.base !== base || tile.entries >= TILE_ENTRIES) {
      tile = { base, firstEntry, offset: endOf(tile), entries: 0, columns: 0 };
      tiles.push(tile);
    }
    tile.entries += count;
    tile.columns += Math.min(count, 1 << shift);
    firstEntry += count;
    buckets[bucket] = tiles.length - 1;
  }
  return tiles;
}

function endOf(tile: Tile | undefined): number {
  if (!tile) return 0;
  // Columns of k different lengths hold at least k²/2 entries.
  const groups = Math.min(tile.columns, Math.floor(Math.sqrt(2 * tile.entries)));
  return tile.offset + 4 * Math.ceil((20 + 8 * groups + 2 * tile.columns + 6 * tile.entries) / 4);
}

function writeHeader(view: DataView, address: Address, tile: Tile): void {
  view.setUint32(address, endOf(tile) - tile.offset, true);
  view.setUint32(address + 4, tile.base, true);
  view.setUint32(address + 8, tile.entries, true);
}

/** The scratch space that assembly/sparse-sort.ts needs for these tiles. */
function sortingBytes(tiles: readonly Tile[]): number {
  const longest = tiles.reduce((most, { entries }) => Math.max(most, entries), 0);
  return 6 * TILE_COLUMNS + 8 + 8 * (longest + 1);
}

function splitEvenly(tiles: readonly Tile[], wanted: number): Tile[][] {
  const count = Math.max(1, Math.floor(wanted));
  const total = tiles.reduce((sum, { entries }) => sum + entries, 0);
  const runs = Array.from({ length: count }, (): Tile[] => []);
  for (const tile of tiles) {
    runs[Math.floor(((tile.firstEntry + tile.entries / 2) / total) * count)].push(tile);
  }
  return runs.filter((run) => run.length > 0);
}

/** Deals the entries out to their tiles, as a value's bits and then 16 bits each of row and column. */
function stageEntries(
  { columnIndices, values }: Csr,
  rowPointers: Int32Array,
  { shift, tileOf, next }: { shift: number; tileOf: Int32Array; next: Int32Array },
  words: Int32Array,
): void {
  const bits = new Int32Array(values.buffer, values.byteOffset, values.length);
  for (let row = 0; row + 1 < rowPointers.length; row++) {
    for (let at = rowPointers[row], end = rowPointers[row + 1]; at < end; at++) {
      const column = columnIndices[at];
      const tile = tileOf[column >>> shift];
      const place = next[tile];
      next[tile] = place + 2;
      words[place] = bits[at];
      words[place + 1] = row | (column << 16);
    }
  }
}
