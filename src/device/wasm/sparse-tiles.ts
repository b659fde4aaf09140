// The plan of a panel's tiles. assembly/sparse-tile.ts describes their bytes.
import type { Address } from './routines.js';

/** No tile crosses a multiple of this, so that a column index takes 16 bits too. */
const TILE_COLUMNS = 2 ** 16;
/** A tile is closed at this size, so that it is sorted within the second-level cache. */
const TILE_ENTRIES = 2 ** 15;

export interface Tile {
  /** The multiple of `TILE_COLUMNS` that its column indices count from. */
  readonly base: number;
  readonly firstEntry: number;
  readonly offset: number;
  entries: number;
  /** An upper bound on its non-empty columns. */
  columns: number;
}

/** Joins neighbouring buckets into tiles, and replaces each bucket's count by its tile. */
export function mergeIntoTiles(buckets: Int32Array, shift: number): Tile[] {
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

export function endOf(tile: Tile | undefined): number {
  if (!tile) return 0;
  // Columns of k different lengths hold at least k²/2 entries.
  const groups = Math.min(tile.columns, Math.floor(Math.sqrt(2 * tile.entries)));
  return tile.offset + 4 * Math.ceil((20 + 8 * groups + 2 * tile.columns + 6 * tile.entries) / 4);
}

export function writeHeader(view: DataView, address: Address, tile: Tile): void {
  view.setUint32(address, endOf(tile) - tile.offset, true);
  view.setUint32(address + 4, tile.base, true);
  view.setUint32(address + 8, tile.entries, true);
}

/** The scratch space that assembly/sparse-sort.ts needs for these tiles. */
export function sortingBytes(tiles: readonly Tile[]): number {
  const longest = tiles.reduce((most, { entries }) => Math.max(most, entries), 0);
  return 6 * TILE_COLUMNS + 8 + 8 * (longest + 1);
}

export function splitEvenly(tiles: readonly Tile[], count: number): Tile[][] {
  const total = tiles.reduce((sum, { entries }) => sum + entries, 0);
  const runs = Array.from({ length: count }, (): Tile[] => []);
  for (const tile of tiles) {
    runs[Math.floor(((tile.firstEntry + tile.entries / 2) / total) * count)].push(tile);
  }
  return runs.filter((run) => run.length > 0);
}
