import type { Peers } from '../cluster/peers.js';
import { describe } from '../core/option-checks.js';
import type { Label } from './types.js';

export interface Classes {
  /** In rising order. */
  readonly labels: readonly Label[];
  /** For each row, the place of its label in `labels`. */
  readonly indices: Int32Array;
}

export function isLabel(value: unknown): value is Label {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

export function findClasses(y: ArrayLike<unknown>): Classes {
  const arrivals = new Map<unknown, number>();
  const indices = new Int32Array(y.length);
  for (let row = 0; row < y.length; row++) {
    const label = y[row];
    indices[row] = arrivals.get(label) ?? arrivals.size;
    if (indices[row] < arrivals.size) continue;
    if (!isLabel(label)) {
      throw new RangeError(
        `y holds ${describe(label)} at row ${row}, where a finite number, a string or a boolean is needed. Fill it in or drop the row.`,
      );
    }
    if (typeof label !== typeof y[0]) {
      throw new TypeError(
        `y holds the ${typeof label} ${describe(label)} at row ${row}, but the ${typeof y[0]} ${describe(y[0])} at row 0. Use labels of one type.`,
      );
    }
    arrivals.set(label, arrivals.size);
  }
  const labels = [...arrivals.keys()] as Label[];
  return among(labels, { labels, indices });
}

/** With the labels of all the ranks. */
export async function findClassesOn(
  peers: Peers | undefined,
  y: ArrayLike<unknown>,
): Promise<Classes> {
  const own = findClasses(y);
  if (!peers || peers.size === 1) return own;
  const all = await peers.gather(own.labels);
  const first = all.findIndex(({ length }) => length > 0);
  const other = all.findIndex(
    ([label]) => label !== undefined && typeof label !== typeof all[first][0],
  );
  if (other >= 0) {
    const [a, b] = [first, other].map(
      (rank) => `the ${typeof all[rank][0]} ${describe(all[rank][0])} on rank ${rank}`,
    );
    throw new TypeError(`y holds ${a}, but ${b}. Use labels of one type.`);
  }
  return among([...new Set(all.flat())], own);
}

/** Renumbers, in place, by the rising order of these labels. */
function among(distinct: readonly Label[], { labels: own, indices }: Classes): Classes {
  const labels = [...distinct].sort((a, b) => (a < b ? -1 : 1));
  const placeOf = new Map(labels.map((label, place) => [label, place]));
  const places = Int32Array.from(own, (label) => placeOf.get(label) as number);
  for (let row = 0; row < indices.length; row++) indices[row] = places[indices[row]];
  return { labels, indices };
}

export function listLabels(labels: readonly Label[]): string {
  return labels.slice(0, 5).map(describe).join(', ') + (labels.length > 5 ? ', …' : '');
}
