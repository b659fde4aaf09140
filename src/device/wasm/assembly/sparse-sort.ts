// Fills tiles from their staged entries, by a counting sort of columns and then of entries.
import { clear } from './copy';
import {
  advance,
  COLUMN_BYTES,
  columnsAt,
  ENTRY_BYTES,
  entriesAt,
  entryCount,
  GROUP_BYTES,
  groupsAt,
  nextTile,
  STAGED_BYTES,
  setCounts,
} from './sparse-tile';

const TILE_COLUMNS: usize = 1 << 16;

function tallyOf(tallies: usize, columnAddress: usize): usize {
  return tallies + usize(load<u16>(columnAddress)) * 4;
}

/** Counts each column's entries, lists the columns in use, and returns the end of that list. */
function tally(staged: usize, end: usize, tallies: usize, used: usize): usize {
  let usedEnd = used;
  for (let entry = staged; entry < end; entry += STAGED_BYTES) {
    // Without a branch, which hashed columns would make unpredictable.
    store<u16>(usedEnd, load<u16>(entry, 6));
    usedEnd += usize(advance(tallyOf(tallies, entry + 6), 1) === 0) * COLUMN_BYTES;
  }
  return usedEnd;
}

/** Writes the groups and the columns, and turns each tally into the column's first entry. */
function placeColumns(
  tile: usize,
  tallies: usize,
  used: usize,
  usedEnd: usize,
  slots: usize,
): void {
  let longest: usize = 0;
  for (let column = used; column < usedEnd; column += COLUMN_BYTES) {
    longest = max(longest, load<usize>(tallyOf(tallies, column)));
  }
  // For each length: its number of columns, and then the place of the next column and entry.
  clear(slots, (longest + 1) * 8);
  for (let column = used; column < usedEnd; column += COLUMN_BYTES) {
    advance(slots + load<usize>(tallyOf(tallies, column)) * 8, 1);
  }
  let groups: usize = 0;
  let columns: usize = 0;
  let entries: usize = 0;
  for (let length: usize = 1; length <= longest; length++) {
    const slot = slots + length * 8;
    const count = load<usize>(slot);
    if (count === 0) continue;
    const group = groupsAt(tile) + groups++ * GROUP_BYTES;
    store<usize>(group, length);
    store<usize>(group, count, 4);
    store<usize>(slot, columns);
    store<usize>(slot, entries, 4);
    columns += count;
    entries += count * length;
  }
  setCounts(tile, groups, columns);
  const firstColumn = columnsAt(tile);
  const firstEntry = entriesAt(tile);
  for (let column = used; column < usedEnd; column += COLUMN_BYTES) {
    const length = load<usize>(tallyOf(tallies, column));
    const slot = slots + length * 8;
    store<u16>(firstColumn + advance(slot, 1) * COLUMN_BYTES, load<u16>(column));
    store<usize>(tallyOf(tallies, column), firstEntry + advance(slot + 4, length) * ENTRY_BYTES);
  }
}

/** The first three words of each tile's header are in place. */
export function sortTiles(first: usize, end: usize, staged: usize, scratch: usize): void {
  const tallies = scratch;
  const used = tallies + TILE_COLUMNS * 4;
  const slots = used + TILE_COLUMNS * COLUMN_BYTES + 8;
  clear(tallies, TILE_COLUMNS * 4);
  let entry = staged;
  for (let tile = first; tile < end; tile = nextTile(tile)) {
    const stagedEnd = entry + entryCount(tile) * STAGED_BYTES;
    const usedEnd = tally(entry, stagedEnd, tallies, used);
    placeColumns(tile, tallies, used, usedEnd, slots);
    for (; entry < stagedEnd; entry += STAGED_BYTES) {
      const place = advance(tallyOf(tallies, entry + 6), ENTRY_BYTES);
      store<u32>(place, load<u32>(entry));
      store<u16>(place, load<u16>(entry, 4), 4);
    }
    for (let column = used; column < usedEnd; column += COLUMN_BYTES) {
      store<usize>(tallyOf(tallies, column), 0);
    }
  }
}
