// Whether a linear fit runs in float64 on the host, or in float32 on the backend.
import { SMALL } from '../glm/plan.js';

export type PrecisionOption = 'auto' | 'float32' | 'float64';

/** What the choice rests on. */
export interface Workload {
  readonly rows: number;
  readonly columns: number;
  readonly entries: number;
  /** The margins of a row. */
  readonly width: number;
  /** Names what of the caller's takes float32 tensors, if anything does. */
  readonly needsTensors?: string;
  /** Names an entry that float32 cannot hold, if there is one. */
  readonly beyondFloat32?: string;
}

/** In additions, for each margin: a multiplication and an addition in each of two products. */
export const WORK_PER_ENTRY = 4;

/** The most entries of a table that are fitted in float64 by default. Its coefficients are read, so their digits matter. */
export const FLOAT64_TABLE_ENTRIES = 5e7;

/** Every class costs a pass over X. Up to this many passes over a small X are still quick. */
const MOST_PASSES = 16;

/** What a fit must run in, or `'auto'` if it goes to the backend and may yet use float64 on the host. */
export function choosePrecision(asked: PrecisionOption, work: Workload): PrecisionOption {
  const { rows, columns, entries, width, needsTensors, beyondFloat32 } = work;
  if (asked === 'float64' && needsTensors) {
    throw new RangeError(
      `Option 'precision' cannot be 'float64' with ${needsTensors}, which takes float32 tensors. Leave out one of them.`,
    );
  }
  if (asked === 'float32' || needsTensors) {
    if (!beyondFloat32) return 'float32';
    const remedy = needsTensors ? `fit without ${needsTensors}` : "use precision: 'float64'";
    throw new RangeError(
      `${beyondFloat32}, beyond float32's range of ±3.4e38. Rescale it, or ${remedy}.`,
    );
  }
  const size = Math.max(rows, columns, entries);
  const isSmall = size <= SMALL && size * width <= MOST_PASSES * SMALL;
  return isSmall || beyondFloat32 ? 'float64' : asked;
}

/** Squares and their sums must stay finite in float64. */
export const LARGEST_ENTRY = 1e150;
export const LARGEST_FLOAT32: number = (2 - 2 ** -23) * 2 ** 127;

/** Names the first finite number that float32 cannot hold, if there is one. */
export function findBeyondFloat32(
  name: string,
  values: ArrayLike<unknown> = [],
): string | undefined {
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    const size = typeof value === 'number' ? Math.abs(value) : 0;
    if (size > LARGEST_FLOAT32 && size < Infinity) return `${name} holds ${value} at row ${row}`;
  }
  return undefined;
}
