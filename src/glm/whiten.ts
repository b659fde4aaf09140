import { addScaled, scale } from '../device/float64/space.js';
import type { DenseRows, Rows } from '../device/rows.js';
import { dot, forEachEntry } from './host-rows.js';
import { type Coordinates, type Curvature, centreColumns } from './standardize.js';

export interface Whitened extends Coordinates {
  /** The least share of a column's length that the columns before it do not explain. */
  readonly independence: number;
  /** Whether a column was left out that only the precision of the fit cannot tell from the others. */
  readonly isTruncated: boolean;
}

/** A combination of columns: its value in each row, and its weight on each column. */
interface Combination {
  readonly entries: Float64Array;
  readonly weights: Float64Array;
}

/** What rounding leaves of a column that depends on others. */
const NOISE = { float32: 2 ** -21, float64: 2 ** -46 } as const;
/** A column that shrinks by this factor in a sweep has lost digits, and may depend on the others. */
const CANCELLATION = 100;
/** Storing a column rounds its offset once, where `NOISE` allows for several roundings. */
const OFFSET_NOISE = 1 / 4;
/** Of √NOISE. A smaller coefficient in a dependency is rounding, and would spread weight to its column. */
const NEGLIGIBLE = 1 / 8;

/**
 * Coordinates of equal curvature in every direction, by Gram-Schmidt in float64. Where columns
 * depend on each other, T keeps to the weights of least norm.
 */
export function whiten(X: Rows, curvature: Curvature, precision: keyof typeof NOISE): Whitened {
  const { centred, centre } = centreColumns(X, curvature);
  const size = X.columns;
  const inner = innerProduct(curvature);
  const ofEntries = innerProduct({ ...curvature, ridge: 0 });
  const basis = columnsOf(centred);
  const lengths = basis.map((column) => Math.sqrt(inner(column, column)));
  const storedNoise = roundingNoise(X);
  const ownNoise = Math.max(NOISE[precision], storedNoise);
  let isTruncated = false;
  const fromWeights = new Float64Array(size * size);
  const dependencies: Float64Array[] = [];
  let independence = 1;
  for (const [j, column] of basis.entries()) {
    let length = lengths[j];
    // A second sweep restores the orthogonality that cancellation cost the first.
    for (let sweep = 0; sweep < 2 && length > 0; sweep++) {
      for (let i = 0; i < j; i++) {
        const overlap = inner(basis[i], column);
        fromWeights[i * size + j] += overlap;
        addScaled(column.entries, -overlap, basis[i].entries);
        addScaled(column.weights, -overlap, basis[i].weights);
      }
      length = Math.sqrt(inner(column, column));
      if (length > lengths[j] / CANCELLATION) break;
    }
    const offsetNoise = OFFSET_NOISE * storedNoise * Math.abs(centre[j]);
    const isDependent =
      length <= Math.min(ownNoise * lengths[j] + offsetNoise, lengths[j] / CANCELLATION);
    isTruncated ||=
      isDependent && Math.sqrt(ofEntries(column, column)) > storedNoise * lengths[j] + offsetNoise;
    if (lengths[j] > 0) independence = Math.min(independence, length / lengths[j]);
    if (isDependent) {
      const negligible = NEGLIGIBLE * Math.sqrt(ownNoise) * lengths[j];
      const involves = (weight: number, i: number): boolean =>
        Math.abs(weight) * lengths[i] >= negligible;
      dependencies.push(column.weights.map((weight, i) => (involves(weight, i) ? weight : 0)));
    }
    fromWeights[j * size + j] = isDependent ? 0 : length;
    for (const part of [column.entries, column.weights])
      scale(part, isDependent ? 0 : 1 / length, part);
  }
  const weights = basis.map((column) => column.weights);
  projectOut(dependencies, weights);
  return {
    X: asRows(basis.map(({ entries }) => entries)),
    centre,
    toWeights: asRows(weights),
    fromWeights: { rows: size, columns: size, values: fromWeights },
    independence,
    isTruncated,
  };
}

export function roundingNoise({ values }: Rows): number {
  return NOISE[values instanceof Float32Array ? 'float32' : 'float64'];
}

function innerProduct({
  sampleWeights,
  ridge,
  penaltyFactor,
}: Curvature): (a: Combination, b: Combination) => number {
  return ({ entries: a, weights: u }, { entries: b, weights: v }) => {
    let sum = 0;
    for (let i = 0; i < a.length; i++) sum += sampleWeights[i] * a[i] * b[i];
    for (let j = 0; ridge > 0 && j < u.length; j++)
      sum += ridge * (penaltyFactor?.[j] ?? 1) * u[j] * v[j];
    return sum;
  };
}

function columnsOf(X: Rows): Combination[] {
  const columns = Array.from({ length: X.columns }, (_, column) => {
    const weights = new Float64Array(X.columns);
    weights[column] = 1;
    return { entries: new Float64Array(X.rows), weights };
  });
  forEachEntry(X, (row, column, value) => {
    columns[column].entries[row] += value;
  });
  return columns;
}

function asRows(columns: readonly Float64Array[]): DenseRows {
  const rows = columns[0].length;
  const values = new Float64Array(rows * columns.length);
  for (let row = 0, at = 0; row < rows; row++) {
    for (const column of columns) values[at++] = column[row];
  }
  return { rows, columns: columns.length, values };
}

/** Removes from each vector its part in the span of the directions. It makes those orthogonal. */
export function projectOut(
  directions: readonly Float64Array[],
  vectors: readonly Float64Array[],
  already?: 'orthogonal',
): void {
  for (const [index, direction] of directions.entries()) {
    const squared = dot(direction, direction);
    for (const vector of [...(already ? [] : directions.slice(index + 1)), ...vectors]) {
      addScaled(vector, -dot(direction, vector) / squared, direction);
    }
  }
}
