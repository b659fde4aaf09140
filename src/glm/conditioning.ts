// Judges from a sample of rows whether X needs other coordinates. Changing them costs a copy of X,
// and on rows of text it spreads the cluster of curvatures at l2 that makes CG fast.

import type { Precision } from '../core/precision.js';
import { isSparse, type Rows } from '../device/rows.js';
import type { Coefficients, Design } from './device.js';
import { forEachEntry, hostMargins } from './host-rows.js';
import { type Coordinates, type Curvature, standardize } from './standardize.js';
import { whiten } from './whiten.js';

const SAMPLED_ENTRIES = 2 ** 15;
const MOST_WHITENED_COLUMNS = 256;
/** Whitening takes rows × columns² steps. */
const MOST_WHITENING_STEPS = 4e9;
const COLLINEAR = 0.1;

export interface Conditioning {
  /** None where X is best left as it is. */
  readonly coordinates?: Coordinates;
  /** Estimates, from the sample. */
  readonly squaredMeanRow: number;
  readonly meanSquaredRow: number;
  readonly entries: number;
}

/** With no curvature to even out, it only measures X. */
export async function condition(
  design: Design<unknown>,
  curvature: Curvature | undefined,
  precision: Precision['name'],
): Promise<Conditioning> {
  const sample = await design.sample(SAMPLED_ENTRIES);
  const columns = summarize(sample);
  const meanSquaredRow = columns.reduce((sum, { squares }) => sum + squares, 0) / sample.rows;
  const entries = (sample.values.length / sample.rows) * design.rows;
  const squaredMeanRow = columns.reduce((total, { sum }) => total + (sum / sample.rows) ** 2, 0);
  const sizes = { squaredMeanRow, meanSquaredRow, entries };
  if (!curvature) return sizes;
  if (await isCollinear(design, entries, curvature, precision)) {
    return { ...sizes, coordinates: whiten(await design.host(), curvature, precision) };
  }
  // Unscaled, CG never leaves the span of the rows. For a wide X that is worth much.
  const isWide = design.columns > design.rows;
  const octaves = isWide ? 3 : isSparse(sample) ? 2 : 1;
  const isMixed = hasMixedScales(columns, sample.rows, curvature.ridge, octaves);
  const clashes = curvature.intercept && clashesWithIntercept(columns, sample, meanSquaredRow);
  if (!isMixed && !clashes) return sizes;
  const scaling = isWide && !isMixed ? 'alike' : 'each';
  return { ...sizes, coordinates: standardize(await design.host(), curvature, scaling) };
}

async function isCollinear(
  design: Design<unknown>,
  entries: number,
  curvature: Curvature,
  precision: Precision['name'],
): Promise<boolean> {
  const { rows, columns } = design;
  const isAffordable =
    columns <= MOST_WHITENED_COLUMNS &&
    rows * columns ** 2 <= MOST_WHITENING_STEPS &&
    rows * columns <= Math.max(4 * entries, 2 ** 16);
  if (!isAffordable) return false;
  const sample = await design.sample(((2 * columns + 64) * entries) / rows);
  const shares = new Float64Array(sample.rows).fill(1 / sample.rows);
  return whiten(sample, { ...curvature, shares }, precision).independence < COLLINEAR;
}

/** Of the entries of a column that are not zero. */
interface Summary {
  count: number;
  sum: number;
  squares: number;
}

function summarize(sample: Rows): Summary[] {
  const summaries = new Map<number, Summary>();
  forEachEntry(sample, (_, column, value) => {
    if (value === 0) return;
    const summary = summaries.get(column);
    if (!summary) return void summaries.set(column, { count: 1, sum: value, squares: value ** 2 });
    summary.count++;
    summary.sum += value;
    summary.squares += value * value;
  });
  return [...summaries.values()];
}

/** The mean over the entries of a function of their column's size, in octaves. */
function meanOctaves(columns: readonly Summary[], of: (octaves: number) => number): number {
  let [total, entries] = [0, 0];
  for (const { count, squares } of columns) {
    total += count * of(Math.log2(squares / count) / 2);
    entries += count;
  }
  return total / entries;
}

/** It compares the sizes of entries, not their numbers: rare words are not small features. */
function hasMixedScales(
  columns: readonly Summary[],
  rows: number,
  ridge: number,
  allowedSpread: number,
): boolean {
  const middle = meanOctaves(columns, (octaves) => octaves);
  const spread = Math.sqrt(meanOctaves(columns, (octaves) => (octaves - middle) ** 2));
  if (spread > allowedSpread) return true;
  const typical = 4 ** middle;
  return columns.some(({ count, squares }) => {
    const isHuge = squares / rows > 1000 * typical;
    const isTiny = squares / count < typical / 1000;
    return isHuge || (isTiny && (typical * (count - 1)) / rows > ridge);
  });
}

/** Whether a column has a large offset, or all are far in size from the intercept's ones. */
function clashesWithIntercept(
  columns: readonly Summary[],
  sample: Rows,
  meanSquaredRow: number,
): boolean {
  const { rows } = sample;
  const offsets = columns.filter(({ sum, squares }) => sum ** 2 > 0.9 * squares * rows);
  const offsetSquares = offsets.reduce((total, { squares }) => total + squares, 0) / rows;
  // A word in every row is an offset too, but a slight one.
  const hasOffset = offsetSquares > meanSquaredRow / (isSparse(sample) ? 4 : 1000);
  return hasOffset || meanSquaredRow < 0.01 || meanOctaves(columns, (octaves) => octaves) > 3;
}

export function intoCoordinates(
  { fromWeights, centre }: Coordinates,
  coefficients: Coefficients,
): Coefficients {
  return {
    weights: hostMargins(fromWeights, withoutIntercept(coefficients)),
    intercept: [...hostMargins(asRow(centre), coefficients)],
  };
}

export function outOfCoordinates(
  { toWeights, centre }: Coordinates,
  coefficients: Coefficients,
): Coefficients {
  const weights = hostMargins(toWeights, withoutIntercept(coefficients));
  const negated = asRow(centre.map((mean) => -mean));
  return { weights, intercept: [...hostMargins(negated, { ...coefficients, weights })] };
}

function withoutIntercept({ weights, intercept }: Coefficients): Coefficients {
  return { weights, intercept: intercept.map(() => 0) };
}

function asRow(values: Float64Array): Rows {
  return { rows: 1, columns: values.length, values };
}
