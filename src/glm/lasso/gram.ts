// The products Σ hᵢxᵢⱼxᵢₖ of some columns, to which more can be added.
import type { Columns } from './columns.js';
import { Arena, type Block } from './memory.js';

export interface Gram {
  /** The row of each column of X. */
  readonly places: ReadonlyMap<number, number>;
  /** The lower triangle, in rows `stride` long. */
  readonly values: Float64Array;
  readonly stride: number;
}

/** Of a panel. A few hundred columns of this length stay in the second-level cache. */
const PANEL_ROWS = 256;
/** The kernel takes this many columns at once, */
const GROUP = 4;
/** which makes its multiply-adds this much cheaper than a sweep's. */
const PANEL_SPEED = 3;

/** Of adding the last `count` of these columns, in a sweep's multiply-adds. */
export function gramCost(columns: Columns, all: readonly number[], count: number): number {
  const entries = all.reduce((sum, column) => sum + columns.entries(column), 0);
  const products = entries * count * (1 - count / all.length / 2);
  const isDense = entries === all.length * columns.rows;
  return isDense ? entries + products / PANEL_SPEED : products + count * columns.rows;
}

export function extendGram(old: Gram, columns: Columns, added: readonly number[], h: Block): Gram {
  const all = [...old.places.keys(), ...added];
  const stride = GROUP * Math.ceil(all.length / GROUP);
  const known = old.places.size;
  const arena = new Arena(columns.runtime);
  try {
    const out = arena.zeros(stride * stride);
    const isDense = all.every((column) => columns.isDense(column));
    (isDense ? byPanels : byColumns)({ columns, all, known, h, out, stride, arena });
    const values = out.values.slice();
    for (let row = 0; row < known; row++) {
      values.set(old.values.subarray(row * old.stride, row * old.stride + row + 1), row * stride);
    }
    return { places: new Map(all.map((column, place) => [column, place])), values, stride };
  } finally {
    arena.dispose();
  }
}

/** The rows of `out` from `known` on are wanted. */
interface Extension {
  readonly columns: Columns;
  readonly all: readonly number[];
  readonly known: number;
  readonly h: Block;
  readonly out: Block;
  readonly stride: number;
  readonly arena: Arena;
}

function byColumns({ columns, all, known, h, out, stride, arena }: Extension): void {
  const weighted = arena.zeros(columns.rows);
  for (let i = known; i < all.length; i++) {
    columns.add(all[i], 1, weighted, h);
    for (let j = 0; j <= i; j++) out.values[i * stride + j] = columns.dot(all[j], weighted);
    weighted.values.fill(0);
  }
}

function byPanels({ columns, all, known, h, out, stride, arena }: Extension): void {
  const [panel, roots] = [arena.zeros(stride * PANEL_ROWS), arena.zeros(columns.rows)];
  roots.values.set(h.values.map(Math.sqrt));
  for (let first = 0; first < columns.rows; first += PANEL_ROWS) {
    const count = Math.min(PANEL_ROWS, columns.rows - first);
    panel.values.fill(0);
    for (let j = 0; j < all.length; j++) {
      columns.addStretch(all[j], first, count, panel.address + 8 * j * PANEL_ROWS, roots);
    }
    for (let i = known - (known % GROUP); i < stride; i += GROUP) {
      const rows = out.address + 8 * i * stride;
      columns.runtime?.routines.panelProducts(panel.address, PANEL_ROWS, i, rows, stride);
    }
  }
}
