// What a sample of rows tells about X.
import { isSparse, type Rows } from '../device/rows.js';
import type { Design } from './data.js';
import { dot, forEachEntry } from './host-rows.js';
import type { MeanRow } from './mean-row.js';
import type { Curvature } from './standardize.js';
import { whiten } from './whiten.js';

export interface Statistics {
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  readonly storage: 'dense' | 'sparse';
  /** ‖mean(x)‖² and mean(‖x‖²), over the rows x. */
  readonly squaredMeanRow: number;
  readonly meanSquaredRow: number;
  /** The mean and deviation of log₂ of the size of a column's nonzeros: a rare word is not small. */
  readonly scale: number;
  readonly scaleSpread: number;
  readonly largestMeanSquare: number;
  /** The most curvature that a tiny column would have at the typical size. */
  readonly hiddenCurvature: number;
  /** The part of `meanSquaredRow` in columns that are mostly offset. */
  readonly offsetSquares: number;
  /** Costly, so measured only where the plan rests on them. */
  independence?: number;
  meanRow?: MeanRow;
  /** Whether float64 can factor the Hessian. */
  hasFactor?: boolean;
}

/** Enough to tell scales apart, at a cost that no fit notices. */
const SAMPLED_ENTRIES = 2 ** 15;
/** Of the typical square. Below it, CG is slow to move a column's weight. */
const TINY = 1 / 1000;
/** mean² over mean square, where the mean is three deviations from 0. */
const MOSTLY_OFFSET = 0.9;

/** Of the nonzeros of a column. */
export interface Moments {
  readonly column: number;
  count: number;
  sum: number;
  squares: number;
}

/** For the columns that have a nonzero, in the order of their first. */
export function columnMoments(X: Rows): Moments[] {
  const places = new Int32Array(X.columns);
  const all: Moments[] = [];
  forEachEntry(X, (_, column, value) => {
    if (value === 0) return;
    places[column] ||= all.push({ column, count: 0, sum: 0, squares: 0 });
    const moments = all[places[column] - 1];
    moments.count++;
    moments.sum += value;
    moments.squares += value * value;
  });
  return all;
}

export async function measureStatistics<V>(design: Design<V>): Promise<Statistics> {
  const sample = await design.sample(SAMPLED_ENTRIES);
  const { rows } = sample;
  const columns = columnMoments(sample);
  const total = (of: (column: Moments) => number): number =>
    columns.reduce((sum, c) => sum + of(c), 0);
  const most = (of: (column: Moments) => number): number =>
    columns.reduce((top, c) => Math.max(top, of(c)), 0);
  const octaves = ({ squares, count }: Moments): number => Math.log2(squares / count) / 2;
  const nonzeros = total((c) => c.count);
  const scale = total((c) => c.count * octaves(c)) / nonzeros;
  const typical = 4 ** scale;
  return {
    rows: design.rows,
    columns: design.columns,
    entries: (sample.values.length / rows) * design.rows,
    storage: isSparse(sample) ? 'sparse' : 'dense',
    squaredMeanRow: total((c) => (c.sum / rows) ** 2),
    meanSquaredRow: total((c) => c.squares) / rows,
    scale,
    scaleSpread: Math.sqrt(total((c) => c.count * (octaves(c) - scale) ** 2) / nonzeros),
    largestMeanSquare: most((c) => c.squares) / rows,
    hiddenCurvature:
      most((c) => (c.squares / c.count < TINY * typical ? typical * (c.count - 1) : 0)) / rows,
    offsetSquares:
      total((c) => (c.sum ** 2 > MOSTLY_OFFSET * c.squares * rows ? c.squares : 0)) / rows,
  };
}

export async function measureIndependence<V>(
  design: Design<V>,
  { rows, columns, entries }: Statistics,
  curvature: Curvature,
  precision: 'float32' | 'float64',
): Promise<number> {
  // With fewer rows than this, independent columns would look collinear by chance.
  const sample = await design.sample(((2 * columns + 64) * entries) / rows);
  const sampleWeights = new Float64Array(sample.rows).fill(1 / sample.rows);
  return whiten(sample, { ...curvature, sampleWeights }, precision).independence;
}

/** Rows that are fitted well lose their curvature, so only this share of the start's is counted. */
const LASTING = 0.3;

/** 1/Hⱼⱼ, relative to the intercept's. In a tall sparse X, common columns are far stiffer than rare ones. */
export function jacobiDiagonal(sample: Rows, ridge: number): Float64Array {
  const sums = new Float64Array(sample.columns);
  for (const { column, squares } of columnMoments(sample)) sums[column] = squares;
  // Each column gets half an entry more, for those that the sample missed.
  const unseen = dot(sample.values, sample.values) / sample.values.length / 2;
  const curvature = (meanSquare: number): number => ridge + LASTING * meanSquare;
  return sums.map((sum) => curvature(1) / curvature((sum + unseen) / sample.rows));
}
