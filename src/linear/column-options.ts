// The options `penaltyFactor` and `bounds`, checked on the host.
import { describe, NON_NEGATIVE } from '../core/option-checks.js';
import type { Floats } from '../device/rows.js';
import type { ColumnOptions } from '../glm/data.js';
import { checkTerm } from '../minimize/separable.js';

/** `Each` holds a number for each column of X. */
export interface PerColumnOptions<Each> {
  /** Multiplies both penalties on each column's weights. 0 leaves the column unpenalised. */
  penaltyFactor?: Each;
  /** On the weights, and not the intercept. ±Infinity is no bound. */
  bounds?: { lower?: number | Each; upper?: number | Each };
}

/** Throws, naming the entry, for one out of range. Leaves out an option that changes nothing. */
export function checkColumnOptions(
  { penaltyFactor, bounds = {} }: PerColumnOptions<ArrayLike<unknown>>,
  columns: number,
): PerColumnOptions<Float64Array> {
  const factors = penaltyFactor && numbers(penaltyFactor, 'penaltyFactor', columns);
  const wrong = factors?.findIndex((factor) => !NON_NEGATIVE.accepts(factor)) ?? -1;
  if (factors && wrong >= 0) {
    throw new RangeError(
      `penaltyFactor[${wrong}] is ${factors[wrong]}. Give a finite number, 0 or more. To hold a weight at 0, give it bounds of 0.`,
    );
  }
  const sides = Object.entries(bounds)
    .filter(([, given]) => given !== undefined)
    .map(([side, given]) => [
      side,
      typeof given === 'number'
        ? Float64Array.of(given)
        : numbers(given, `bounds.${side}`, columns),
    ]);
  const term = checkTerm(Object.fromEntries(sides), (column, name) => `${name}[${column}]`);
  const [lower, upper] = [term.lower, term.upper].map((side) =>
    side?.length === 1 ? side[0] : side,
  );
  return {
    penaltyFactor: factors?.some((factor) => factor !== 1) ? factors : undefined,
    bounds: (lower ?? upper) === undefined ? undefined : { lower, upper },
  };
}

function numbers(given: ArrayLike<unknown>, name: string, columns: number): Float64Array {
  if (given.length !== columns) {
    throw new RangeError(
      `${name} has ${given.length} entries, but X has ${columns} columns. Give one for each column.`,
    );
  }
  return Float64Array.from(given, (entry, column) => {
    if (typeof entry === 'number') return entry;
    throw new TypeError(`${name}[${column}] is ${describe(entry)}. Give a number.`);
  });
}

/** Spreads named values over the columns that `find` gives for each name. */
export function valuesByFeature(
  named: Iterable<readonly [string, number]>,
  find: (name: string) => readonly number[],
): Map<number, number> {
  const groups = Array.from(named, ([name, value]) => ({ columns: find(name), value }));
  // A category's own value goes last, so that it prevails over its column's.
  groups.sort((a, b) => b.columns.length - a.columns.length);
  return new Map(groups.flatMap(({ columns, value }) => columns.map((column) => [column, value])));
}

/** The columns that have a weight even if they are empty, since their bounds exclude 0. */
export function heldFromZero({ bounds = {} }: PerColumnOptions<Float64Array>): number[] | 'all' {
  const held: number[] = [];
  for (const [side = 0, sign] of [
    [bounds.lower, 1],
    [bounds.upper, -1],
  ] as const) {
    if (typeof side === 'number' && sign * side > 0) return 'all';
    if (typeof side === 'number') continue;
    for (let column = 0; column < side.length; column++)
      if (sign * side[column] > 0) held.push(column);
  }
  return held;
}

/** The entries of the given columns only. */
export function selectColumnOptions(
  { penaltyFactor, bounds = {} }: PerColumnOptions<Float64Array>,
  indices?: Int32Array,
): PerColumnOptions<Float64Array> {
  const select = (all: Float64Array): Float64Array =>
    indices ? Float64Array.from(indices, (column) => all[column]) : all;
  const [lower, upper] = [bounds.lower, bounds.upper].map((side) =>
    typeof side === 'object' ? select(side) : side,
  );
  return { penaltyFactor: penaltyFactor && select(penaltyFactor), bounds: { lower, upper } };
}

/** With an entry for each column, and bounds that a weight of this precision can equal. */
export function spreadColumnOptions(
  { penaltyFactor, bounds }: PerColumnOptions<Float64Array>,
  columns: number,
  precision: 'float32' | 'float64',
): ColumnOptions {
  const spread = (given: number | Float64Array): Float64Array =>
    typeof given === 'number' ? new Float64Array(columns).fill(given) : given;
  const rounded = (side: Float64Array): Float64Array =>
    precision === 'float32' ? side.map(Math.fround) : side;
  return {
    penaltyFactor,
    bounds: bounds && {
      lower: rounded(spread(bounds.lower ?? -Infinity)),
      upper: rounded(spread(bounds.upper ?? Infinity)),
    },
  };
}

/** Scaling a bound into a fit's coordinates and back moves it by about this much of itself. */
const ROUNDING = { float32: 2 * 2 ** -23, float64: 4 * 2 ** -52 };

/** The weights, with those past a bound or within rounding of it put on it. */
export function withinBounds(
  weights: Floats,
  { bounds }: ColumnOptions,
  precision: 'float32' | 'float64',
): Floats {
  if (!bounds) return weights;
  const width = weights.length / bounds.lower.length;
  return weights.map((weight, at) => {
    const column = Math.floor(at / width);
    const slack = ROUNDING[precision] * Math.abs(weight);
    if (weight - slack <= bounds.lower[column]) return bounds.lower[column];
    return weight + slack >= bounds.upper[column] ? bounds.upper[column] : weight;
  });
}
