// Distributes a band of CSR rows to their tiles. Arrays of indices and cursors are u32.
import { advance, STAGED_BYTES } from './sparse-tile';

/** Counts the column indices in each range of 2^shift columns. */
export function countBuckets(first: usize, end: usize, shift: usize, counts: usize): void {
  for (let at = first; at < end; at += 4) advance(counts + (load<usize>(at) >>> shift) * 4, 1);
}

/**
 * `pointers` hold each row's start in `indices` and `values`, plus `origin`. `cursorOf` holds, for
 * each bucket, the address of the address where its tile's next entry goes.
 */
export function stageEntries(
  firstRow: usize,
  endRow: usize,
  pointers: usize,
  origin: usize,
  indices: usize,
  values: usize,
  shift: usize,
  cursorOf: usize,
): void {
  for (let row = firstRow; row < endRow; row++) {
    const end = (load<usize>(pointers + row * 4, 4) - origin) * 4;
    for (let at = (load<usize>(pointers + row * 4) - origin) * 4; at < end; at += 4) {
      const column = load<usize>(indices + at);
      const place = advance(load<usize>(cursorOf + (column >>> shift) * 4), STAGED_BYTES);
      store<u32>(place, load<u32>(values + at));
      store<usize>(place, row | (column << 16), 4);
    }
  }
}
