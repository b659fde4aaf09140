/** The most terms that one texel adds: it balances the work, and bounds the rounding. */
const MAX_RUN = 32;

/**
 * For each pass of a product, the bounds of the runs that it adds. The first pass adds runs of
 * entries, each later one adds runs of the sums before it, and the last has one run a row.
 */
export function runBounds(rowPointers: Int32Array): Int32Array[] {
  const rows = rowPointers.length - 1;
  const firstRuns = new Int32Array(rows + 1);
  let longest = 0;
  for (let row = 0; row < rows; row++) {
    const length = rowPointers[row + 1] - rowPointers[row];
    longest = Math.max(longest, length);
    firstRuns[row + 1] = firstRuns[row] + Math.ceil(length / MAX_RUN);
  }
  if (longest <= MAX_RUN) return [rowPointers];
  const bounds = new Int32Array(firstRuns[rows] + 1);
  let run = 0;
  for (let row = 0; row < rows; row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at += MAX_RUN) bounds[run++] = at;
  }
  bounds[run] = rowPointers[rows];
  return [bounds, ...runBounds(firstRuns)];
}
