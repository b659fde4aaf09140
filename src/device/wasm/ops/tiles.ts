import { split } from '../partition.js';
import type { Routines } from '../routines.js';
import type { Runtime } from '../runtime.js';

/** Whole cache lines, where it is a row that is cut. */
const GRAIN = { multiple: 16, maxParts: 8 };

/** Part of a matrix, from the entry at `row` and `column`. */
export interface Tile {
  readonly row: number;
  readonly rows: number;
  readonly column: number;
  readonly columns: number;
}

/** Runs a routine over a matrix, which threads share by rows, or by columns if it has one row. */
export function runOnTiles(
  runtime: Runtime,
  routine: keyof Routines,
  [rows, columns]: readonly [number, number],
  argumentsOf: (tile: Tile) => number[],
): void {
  const work = 2 * rows * columns;
  const tiles: Tile[] =
    rows === 1
      ? split(columns, work, GRAIN).map(([column, columns]) => ({ row: 0, rows, column, columns }))
      : split(rows, work, GRAIN).map(([row, rows]) => ({ row, rows, column: 0, columns }));
  runtime.parallelFor(routine, tiles.map(argumentsOf));
}

/** Where a tile starts in an array with these strides, which count floats. */
export function cornerOf(tile: Tile, address: number, rowStride: number, stride = 1): number {
  return address + (tile.row * rowStride + tile.column * stride) * 4;
}
