import type { SpamData } from '../examples/spam-data.js';
import { normal, uniform } from '../test/numbers.js';

/** Rows of unit length whose columns follow Zipf's law, as words do, labelled by a noisy plane. */
export function syntheticText(rows: number, columns: number, perRow: number): SpamData {
  const [random, gaussian] = [uniform(1), normal(2)];
  const plane = Float32Array.from({ length: columns }, gaussian);
  const rowPointers = new Int32Array(rows + 1);
  const columnIndices = new Int32Array(rows * perRow);
  const values = new Float32Array(rows * perRow);
  const labels = new Float32Array(rows);
  let end = 0;
  for (let row = 0; row < rows; row++) {
    const ranks = Array.from({ length: perRow }, () => Math.floor(columns ** random()) - 1);
    // An odd prime scatters the frequent columns, as hashing does.
    const used = [...new Set(ranks.map((rank) => (rank * 104_729) % columns))];
    let margin = 0.3 * gaussian();
    for (const column of used.sort((a, b) => a - b)) {
      columnIndices[end] = column;
      values[end] = 1 / Math.sqrt(used.length);
      margin += values[end++] * plane[column];
    }
    rowPointers[row + 1] = end;
    labels[row] = margin > 0 ? 1 : 0;
  }
  const entries = { columnIndices: columnIndices.slice(0, end), values: values.slice(0, end) };
  return { csr: { rows, columns, rowPointers, ...entries }, labels };
}
