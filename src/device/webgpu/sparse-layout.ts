import { BLOCK, lanesFor } from './lanes.js';
import { WORKGROUP_SIZE } from './shader.js';

/** The most terms of a segment. Short ones keep the work even; two passes cover 2²⁸ entries a row. */
const SEGMENT = { first: 2 ** 12, later: 2 ** 16 };
/** The segments of bin b have 2ᵇ lanes each. */
export const BINS = Math.log2(WORKGROUP_SIZE) + 1;

/**
 * One pass over rows cut into segments, which are sorted by bin. A row of one segment is finished. The
 * segments of a longer row give partial sums, which are that row's terms in the next pass.
 */
export interface Level {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Where each sum goes: a row, or the bitwise complement of a place among the partial sums. */
  readonly places: Int32Array;
  /** The first segment of each bin, and then the number of segments. */
  readonly bins: Int32Array;
  readonly partialSums: number;
}

const binOf = (length: number): number => 31 - Math.clz32(lanesFor(length / BLOCK));

export function segmentLevels(rowPointers: Int32Array): Level[] {
  const levels: Level[] = [];
  let pointers: ArrayLike<number> = rowPointers;
  let rows: ArrayLike<number> = new Int32Array(rowPointers.length - 1).map((_, row) => row);
  for (let limit = SEGMENT.first; rows.length > 0; limit = SEGMENT.later) {
    const bins = new Int32Array(BINS + 1);
    forEachSegment(pointers, limit, (_, start, end) => bins[binOf(end - start) + 1]++);
    for (let bin = 0; bin < BINS; bin++) bins[bin + 1] += bins[bin];

    const [starts, ends, places] = [0, 1, 2].map(() => new Int32Array(bins[BINS]));
    const nextFree = bins.slice();
    const [longRows, longPointers]: number[][] = [[], [0]];
    let partialSums = 0;
    forEachSegment(pointers, limit, (at, start, end) => {
      const isLong = pointers[at + 1] - pointers[at] > limit;
      const segment = nextFree[binOf(end - start)]++;
      starts[segment] = start;
      ends[segment] = end;
      places[segment] = isLong ? ~partialSums++ : rows[at];
      if (isLong && end === pointers[at + 1]) {
        longRows.push(rows[at]);
        longPointers.push(partialSums);
      }
    });
    levels.push({ starts, ends, places, bins, partialSums });
    [rows, pointers] = [longRows, longPointers];
  }
  return levels;
}

/** An empty row has one segment, which writes its zero. */
function forEachSegment(
  pointers: ArrayLike<number>,
  limit: number,
  visit: (row: number, start: number, end: number) => void,
): void {
  for (let row = 0; row + 1 < pointers.length; row++) {
    const end = pointers[row + 1];
    let start = pointers[row];
    do {
      visit(row, start, Math.min(end, start + limit));
      start += limit;
    } while (start < end);
  }
}
