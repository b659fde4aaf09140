// Some columns as the kernels of assembly/column-lists.ts take them, and those kernels on threads.
import { split } from '../../device/wasm/partition.js';
import type { Address } from '../../device/wasm/routines.js';
import type { Arena, Block, Runtime } from './memory.js';

const ENTRY_BYTES = 32;
/** The kernels take four columns at once. Rows are shared out in whole cache lines. */
const GRAIN = { columns: { multiple: 4, maxParts: 16 }, rows: { multiple: 64, maxParts: 16 } };

export class ColumnList {
  length = 0;
  private entries = 0;
  private isDense = true;
  private readonly block: Block;
  private words: Uint32Array = new Uint32Array(0);
  private numbers: Float64Array = new Float64Array(0);

  constructor(
    private readonly runtime: Runtime,
    readonly capacity: number,
    private readonly isWide: number,
    arena: Arena,
  ) {
    this.block = arena.allocate<Float64Array>(Float64Array, (capacity * ENTRY_BYTES) / 8);
  }

  /** Starts a list, which lasts until the next allocation. */
  clear(): void {
    const { values } = this.block;
    if (values !== this.numbers) {
      this.numbers = values;
      this.words = new Uint32Array(values.buffer, values.byteOffset, 2 * values.length);
    }
    this.length = this.entries = 0;
    this.isDense = true;
  }

  /** `rows` is 0 for a dense column. */
  push(x: Address, rows: Address, count: number, shift: number, factor: number): void {
    const { words, numbers } = this;
    const at = this.length++;
    words[8 * at] = x;
    words[8 * at + 1] = rows;
    words[8 * at + 2] = count;
    numbers[4 * at + 2] = shift;
    numbers[4 * at + 3] = factor;
    this.entries += count;
    if (rows !== 0) this.isDense = false;
  }

  /** Writes each column's sum against v to `out`, from the place `first` on. */
  sums(routine: 'listDots' | 'listSquares', v: Address, out: Float64Array, first: number): void {
    const { numbers, length } = this;
    this.byColumns(routine, this.entries, () => [v]);
    for (let at = 0; at < length; at++) out[first + at] = numbers[4 * at + 3];
  }

  /** v += Σ factor·x */
  addTo(v: Address, rows: number): void {
    const parts = split(rows, this.isDense ? this.entries : 0, GRAIN.rows);
    const list = [this.block.address, this.length, this.isWide, v];
    this.runtime.parallelFor(
      'listAdd',
      parts.map((part) => [...list, ...part]),
    );
  }

  /** Writes hᵢxᵢ, for some rows of dense columns, to a panel whose columns are `stride` apart. */
  stretch(h: Address, first: number, rows: number, out: Address, stride: number): void {
    const rest = (start: number): number[] => [h, first, rows, out + 8 * stride * start, stride];
    // Each stretch is a miss in the cache, and so costs far more than its length.
    this.byColumns('listStretch', 16 * rows * this.length, rest);
  }

  private byColumns(
    routine: 'listDots' | 'listSquares' | 'listStretch',
    work: number,
    rest: (start: number) => number[],
  ): void {
    const tasks = split(this.length, work, GRAIN.columns).map(([start, count]) => [
      this.block.address + ENTRY_BYTES * start,
      count,
      this.isWide,
      ...rest(start),
    ]);
    this.runtime.parallelFor(routine, tasks);
  }
}
