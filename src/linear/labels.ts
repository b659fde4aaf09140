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
  const labels = ([...arrivals.keys()] as Label[]).sort((a, b) => (a < b ? -1 : 1));
  const places = new Int32Array(labels.length);
  for (const [place, label] of labels.entries()) places[arrivals.get(label) as number] = place;
  for (let row = 0; row < y.length; row++) indices[row] = places[indices[row]];
  return { labels, indices };
}

export function listLabels(labels: readonly Label[]): string {
  return labels.slice(0, 5).map(describe).join(', ') + (labels.length > 5 ? ', …' : '');
}
