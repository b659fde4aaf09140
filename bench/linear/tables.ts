// Seeded synthetic data that is not text.
import type { Examples } from '../../test/fixtures/linear-objective.js';
import { normal, uniform } from '../../test/fixtures/numbers.js';

/** Standard Gaussian columns, each correlated with the last. */
function correlatedColumns(
  rows: number,
  columns: number,
  correlation: number,
  gaussian: () => number,
): Float32Array {
  const values = new Float32Array(rows * columns);
  const novelty = Math.sqrt(1 - correlation ** 2);
  for (let row = 0; row < rows; row++) {
    let entry = gaussian();
    for (let column = 0; column < columns; column++) {
      entry = correlation * entry + novelty * gaussian();
      values[row * columns + column] = entry;
    }
  }
  return values;
}

function marginsOf(values: Float32Array, plane: Float64Array): Float64Array {
  const columns = plane.length;
  return new Float64Array(values.length / columns).map((_, row) => {
    let margin = 0;
    for (let k = 0; k < columns; k++) margin += values[row * columns + k] * plane[k];
    return margin;
  });
}

/** Correlated columns, and labels from a logistic model. */
export function correlatedClasses(rows: number, columns: number, correlation: number): Examples {
  const [random, gaussian] = [uniform(3), normal(4)];
  const plane = Float64Array.from({ length: columns }, () => (2 * gaussian()) / Math.sqrt(columns));
  const values = correlatedColumns(rows, columns, correlation, gaussian);
  const labels = Float32Array.from(marginsOf(values, plane), (margin) =>
    random() < 1 / (1 + Math.exp(-margin)) ? 1 : 0,
  );
  return { dense: { rows, columns, values }, labels };
}

/** Correlated columns, of which about `used` explain y. The noise is a third of the signal. */
export function sparseSignal(
  rows: number,
  columns: number,
  { correlation, used }: { correlation: number; used: number },
): Examples {
  const [random, gaussian] = [uniform(5), normal(6)];
  const plane = Float64Array.from({ length: columns }, () =>
    random() < used / columns ? gaussian() / Math.sqrt(used) : 0,
  );
  const values = correlatedColumns(rows, columns, correlation, gaussian);
  const labels = Float32Array.from(marginsOf(values, plane), (z) => 1 + z + gaussian() / 3);
  return { dense: { rows, columns, values }, labels, loss: 'squared' };
}

/** Correlated columns as a table holds them: measurements far from 0, skewed amounts and flags. */
export function rawColumns(rows: number, columns: number): Examples {
  const [random, gaussian] = [uniform(7), normal(8)];
  const values = correlatedColumns(rows, columns, 0.7, gaussian);
  const plane = Float64Array.from({ length: columns }, () => (2 * gaussian()) / Math.sqrt(columns));
  const labels = Float32Array.from(marginsOf(values, plane), (margin) =>
    random() < 1 / (1 + Math.exp(1 - margin)) ? 1 : 0,
  );
  const conversions = Array.from({ length: columns }, (_, column) => {
    const [scale, offset, cut] = [10 ** (5 * random() - 2), 20 * random(), 2 * random()];
    if (column % 4 === 2) return (z: number) => scale * Math.exp(z);
    if (column % 4 === 3) return (z: number) => (z > cut ? 1 : 0);
    return (z: number) => scale * (z + offset);
  });
  for (let k = 0; k < values.length; k++) values[k] = conversions[k % columns](values[k]);
  return { dense: { rows, columns, values }, labels };
}

/** A column for each level of each factor, later levels being rarer, and Poisson counts. */
export function factorCounts(rows: number, levels: readonly number[]): Examples {
  const [random, gaussian] = [uniform(9), normal(10)];
  const wait = (): number => -Math.log(random());
  const columns = levels.reduce((sum, count) => sum + count);
  const effects = Float64Array.from({ length: columns }, () => 0.3 * gaussian());
  const columnIndices = new Int32Array(rows * levels.length);
  const labels = new Float32Array(rows);
  for (let row = 0, end = 0; row < rows; row++) {
    let [first, margin] = [0, -1];
    for (const count of levels) {
      columnIndices[end] = first + Math.floor((count + 1) ** random()) - 1;
      margin += effects[columnIndices[end++]];
      first += count;
    }
    // The arrivals of a unit-rate process before the time exp(margin).
    const mean = Math.exp(margin);
    for (let time = wait(); time < mean; time += wait()) labels[row]++;
  }
  const rowPointers = Int32Array.from({ length: rows + 1 }, (_, row) => row * levels.length);
  const values = new Float32Array(columnIndices.length).fill(1);
  return { csr: { rows, columns, rowPointers, columnIndices, values }, labels, loss: 'poisson' };
}
