// A tile holds some columns of a panel, without the empty ones. Columns of one length form a group,
// whose inner loops all end alike, so that the processor predicts them. Its bytes:
//
//   header    u32 bytes, u32 base column, u32 entries, u32 groups, u32 columns
//   groups    u32 length, u32 columns of that length     by rising length
//   columns   u16 index, counted from the base           group by group
//   entries   f32 value, u16 row within the panel        column by column

export const GROUP_BYTES: usize = 8;
export const COLUMN_BYTES: usize = 2;
export const ENTRY_BYTES: usize = 6;
/** An entry on its way to a tile: f32 value, u16 row, u16 column. */
export const STAGED_BYTES: usize = 8;

/** Adds to the u32 at an address, and returns what it held. */
export function advance(address: usize, amount: usize): usize {
  const old = load<usize>(address);
  store<usize>(address, old + amount);
  return old;
}

export function nextTile(tile: usize): usize {
  return tile + load<usize>(tile);
}

export function baseColumn(tile: usize): usize {
  return load<usize>(tile, 4);
}

export function entryCount(tile: usize): usize {
  return load<usize>(tile, 8);
}

export function setCounts(tile: usize, groups: usize, columns: usize): void {
  store<usize>(tile, groups, 12);
  store<usize>(tile, columns, 16);
}

export function groupsAt(tile: usize): usize {
  return tile + 20;
}

export function columnsAt(tile: usize): usize {
  return groupsAt(tile) + load<usize>(tile, 12) * GROUP_BYTES;
}

export function entriesAt(tile: usize): usize {
  return columnsAt(tile) + load<usize>(tile, 16) * COLUMN_BYTES;
}
