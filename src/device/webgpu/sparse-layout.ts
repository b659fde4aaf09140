/** No thread adds more terms than this, however long the row: work stays even, and sums accurate. */
const SEGMENT = 32;

/**
 * One pass over rows cut into segments, a thread to each. A row of one segment is finished. The
 * segments of a longer row give partial sums, which are that row's terms in the next pass.
 */
export interface Level {
  /**
   * Pairs of a segment's first term and where its sum goes: a row, or the bitwise complement of a
   * place among the partial sums. One more pair marks the end of the last segment.
   */
  readonly segments: Int32Array;
  readonly partialSums: number;
}

export function segmentLevels(rowPointers: Int32Array): Level[] {
  const levels: Level[] = [];
  let pointers: ArrayLike<number> = rowPointers;
  let rows: ArrayLike<number> = new Int32Array(rowPointers.length - 1).map((_, row) => row);
  while (rows.length > 0) {
    const terms = pointers[rows.length];
    const segments = new Int32Array(2 * (rows.length + Math.ceil(terms / SEGMENT) + 1));
    const [longRows, longPointers]: number[][] = [[], [0]];
    let [filled, partialSums] = [0, 0];
    for (let at = 0; at < rows.length; at++) {
      const isLong = pointers[at + 1] - pointers[at] > SEGMENT;
      let start = pointers[at];
      do {
        segments[filled++] = start;
        segments[filled++] = isLong ? ~partialSums++ : rows[at];
        start += SEGMENT;
      } while (start < pointers[at + 1]);
      if (isLong) {
        longRows.push(rows[at]);
        longPointers.push(partialSums);
      }
    }
    segments[filled] = terms;
    levels.push({ segments: segments.subarray(0, filled + 2), partialSums });
    [rows, pointers] = [longRows, longPointers];
  }
  return levels;
}
