// The Hessian of some columns as a matrix, to which more columns can be added.
import type { Columns } from './columns.js';
import { Arena, Block, type Runtime } from './memory.js';

export interface Moments {
  /** μ, and Σ hᵢ(xᵢ − μ)². */
  readonly mean: number;
  readonly diagonal: number;
}

/** Of a panel. A few hundred columns of this length stay in the second-level cache. */
const PANEL_ROWS = 256;
/** A sample takes stretches of this many rows, which are whole cache lines. */
const STRETCH_ROWS = 64;
/** The kernels take this many columns at once, */
const GROUP = 4;
/** which makes their multiply-adds this much cheaper than a sweep's. */
const PANEL_SPEED = 3;
/** Room for columns to come, so that few extensions copy the matrix. */
const GROWTH = 1.3;

/** Of adding the last `count` of these columns, in a sweep's multiply-adds. */
export function gramCost(columns: Columns, all: readonly number[], count: number): number {
  const entries = all.reduce((sum, column) => sum + columns.entries(column), 0);
  const products = entries * count * (1 - count / all.length / 2);
  return entries + products / PANEL_SPEED + count * columns.rows;
}

/** With `every` above 1, the correlations come from one row in that many. The diagonal is exact. */
export class Gram {
  /** The row of each column of X. */
  readonly places = new Map<number, number>();
  stride = 0;
  matrix?: Block;
  /** What makes a sampled column's diagonal exact. */
  private readonly factors: number[] = [];

  constructor(
    private readonly runtime: Runtime | undefined,
    readonly every: number,
  ) {}

  extend(
    columns: Columns,
    added: readonly number[],
    h: Block,
    of: (column: number) => Moments,
  ): void {
    const { places, factors } = this;
    const known = places.size;
    const all = [...places.keys(), ...added];
    const matrix = this.reserve(all.length);
    const { stride } = this;
    const moments = all.map(of);
    const isDense = all.every((column) => columns.isDense(column));
    const arena = new Arena(this.runtime);
    try {
      const extension = { columns, all, moments, known, h, matrix, stride, arena };
      if (isDense) byPanels(extension, this.every);
      else byColumns(extension);
    } finally {
      arena.dispose();
    }
    const { values } = matrix;
    for (let i = known; i < all.length; i++) {
      const [sampled, { diagonal }] = [values[i * stride + i], moments[i]];
      factors[i] = this.every > 1 && sampled > 0 ? Math.sqrt(diagonal / sampled) : 1;
      for (let j = 0; j < i; j++) {
        values[i * stride + j] *= factors[i] * factors[j];
        values[j * stride + i] = values[i * stride + j];
      }
      values[i * stride + i] = diagonal;
      places.set(all[i], i);
    }
  }

  dispose(): void {
    this.matrix?.dispose();
    this.matrix = undefined;
  }

  private reserve(count: number): Block {
    const { matrix: old, stride: oldStride, places } = this;
    if (old && count + 2 * GROUP <= oldStride) return old;
    const stride = Math.ceil(GROWTH * count) + 2 * GROUP;
    const matrix = new Block<Float64Array>(this.runtime, Float64Array, stride * stride);
    for (let row = 0; old && row < places.size; row++) {
      const start = row * oldStride;
      matrix.values.set(old.values.subarray(start, start + places.size), row * stride);
    }
    old?.dispose();
    [this.matrix, this.stride] = [matrix, stride];
    return matrix;
  }
}

/** The lower triangle of `matrix` is wanted, from the row `known` on. */
interface Extension {
  readonly columns: Columns;
  readonly all: readonly number[];
  readonly moments: readonly Moments[];
  readonly known: number;
  readonly h: Block;
  readonly matrix: Block;
  readonly stride: number;
  readonly arena: Arena;
}

function byColumns({ columns, all, moments, known, h, matrix, stride, arena }: Extension): void {
  const room = arena.zeros(GROUP * columns.rows);
  const { values } = matrix;
  for (let first = known; first < all.length; first += GROUP) {
    const end = Math.min(first + GROUP, all.length);
    const means = moments.slice(first, end).map(({ mean }) => mean);
    const products = columns.products(all.slice(first, end), means, all.slice(0, end), h, room);
    for (let i = first; i < end; i++) {
      for (let j = 0; j <= i; j++) values[i * stride + j] = products[GROUP * j + i - first];
    }
  }
}

function byPanels(extension: Extension, every: number): void {
  const { columns, all, moments, known, h, matrix, stride, arena } = extension;
  const { rows } = columns;
  const [panel, roots] = [arena.zeros((all.length + 2 * GROUP) * PANEL_ROWS), arena.zeros(rows)];
  const [curvatures, rooted] = [h.values, roots.values];
  for (let row = 0; row < rows; row++) rooted[row] = Math.sqrt(curvatures[row]);
  const end = known + GROUP * Math.ceil((all.length - known) / GROUP);
  matrix.values.fill(0, known * stride, end * stride);
  const length = every > 1 ? STRETCH_ROWS : PANEL_ROWS;
  const list = columns.centred(
    all,
    moments.map(({ mean }) => mean),
  );
  // The longest first, so that the threads end together.
  const tasks: number[][] = [];
  for (let i = end - GROUP; i >= known; i -= GROUP) {
    tasks.push([panel.address, PANEL_ROWS, i, matrix.address + 8 * i * stride, stride]);
  }
  for (let start = 0; start < rows; start += every * PANEL_ROWS) {
    if (start + every * PANEL_ROWS > rows) panel.values.fill(0);
    for (let at = 0, first = start; at < PANEL_ROWS && first < rows; first += every * length) {
      const count = Math.min(length, rows - first);
      list.stretch(roots.address, first, count, panel.address + 8 * at, PANEL_ROWS);
      at += length;
    }
    columns.runtime?.parallelFor('panelProducts', tasks);
  }
}
