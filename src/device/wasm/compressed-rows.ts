// A constant X that is mostly zeros, such as pixels, kept a second time without them.
import * as tf from '@tensorflow/tfjs';
import type { Machine } from './machine.js';
import { type Part, split, wholeLines } from './parts.js';
import type { DenseX } from './product.js';
import type { Address } from './routines.js';
import { HIGHEST_DENSITY, looksMostlyZero } from './skip-zeros.js';

// The layout of assembly/compressed-rows.ts.
const ENTRY_BYTES = 8;
const WIDEST_STRIP = 16;
/** A smaller X stays in the cache, where the zeros cost little. */
const FEWEST_ENTRIES = 2 ** 16;
const SHORTEST_SIDE = 64;

/** The operand of a product must be finite, since no zero will turn its infinities into NaN. */
export class CompressedRows {
  private constructor(
    private readonly machine: Machine,
    private readonly shape: { rows: number; columns: number },
    private readonly count: number,
    /** Each row's first entry, and one more, then the entries. */
    private readonly storage: tf.Tensor,
  ) {}

  /** Undefined if X has too few zeros, or memory has no room. */
  static of(machine: Machine, X: DenseX): CompressedRows | undefined {
    const { rows, columns } = X;
    if (rows * columns < FEWEST_ENTRIES || Math.min(rows, columns) < SHORTEST_SIDE)
      return undefined;
    if (!looksMostlyZero(machine, X.address, rows * columns)) return undefined;
    try {
      return machine.heap.withScratch((rows + 1) * 4, (starts) =>
        CompressedRows.build(machine, X, starts),
      );
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  private static build(machine: Machine, X: DenseX, starts: Address): CompressedRows | undefined {
    const { heap, routines } = machine;
    const { address, rows, columns } = X;
    const scan = (
      routine: 'countNonZeros' | 'compressRows',
      at: Address,
      ...rest: number[]
    ): void =>
      machine.together(
        routine,
        split(rows, rows * columns, { multiple: 16, most: 32 }).map(([row, count]) => {
          return [address + row * columns * 4, count, columns, at + row * 4, ...rest];
        }),
      );
    scan('countNonZeros', starts + 4);
    const view = heap.view();
    let count = 0;
    view.setUint32(starts, 0, true);
    for (let row = 1; row <= rows; row++) {
      count += view.getUint32(starts + row * 4, true);
      view.setUint32(starts + row * 4, count, true);
    }
    if (count > rows * columns * HIGHEST_DENSITY) return undefined;
    const header = wholeLines((rows + 1) * 4);
    const storage = heap.vector((header + count * ENTRY_BYTES) / 4, (out) => {
      routines.copyRows(starts, 0, 1, rows + 1, out, 0);
      scan('compressRows', out, out + header);
    });
    return new CompressedRows(machine, { rows, columns }, count, tf.keep(storage));
  }

  /** out = X·w */
  multiply(w: Address, width: number, out: Address): void {
    const { heap, routines } = this.machine;
    const { columns } = this.shape;
    this.forEachStrip(width, (first, lanes, padded) =>
      heap.withScratch(columns * padded * 4 + 63, (scratch) => {
        const strip = wholeLines(scratch);
        if (lanes < padded) heap.clear(strip, columns * padded * 4);
        routines.copyRows(w + first * 4, width, columns, lanes, strip, padded);
        const lists = this.parts(padded, 32).map((part) => {
          return [...this.rowsOf(part), strip, lanes, out + (part[0] * width + first) * 4, width];
        });
        this.machine.together('compressedMultiply', lists);
      }),
    );
  }

  /** out = Xᵀ·r */
  multiplyTransposed(r: Address, width: number, out: Address): void {
    const { heap, routines } = this.machine;
    const { columns } = this.shape;
    this.forEachStrip(width, (first, lanes, padded) => {
      const parts = this.parts(padded, 8);
      const length = columns * padded;
      const runBytes = wholeLines(length * 4);
      heap.withScratch(parts.length * (runBytes + length * 8) + 63, (scratch) => {
        const runs = wholeLines(scratch);
        const totals = runs + parts.length * runBytes;
        const lists = parts.map((part, index) => {
          const factors = r + (part[0] * width + first) * 4;
          const sums = [runs + index * runBytes, totals + index * length * 8];
          return [...this.rowsOf(part), columns, factors, lanes, width, ...sums];
        });
        this.machine.together('compressedMultiplyTransposed', lists);
        routines.addTransposedParts(totals, parts.length, 1, length, runs);
        routines.copyRows(runs, padded, columns, lanes, out + first * 4, width);
      });
    });
  }

  dispose(): void {
    this.storage.dispose();
  }

  private forEachStrip(
    width: number,
    use: (first: number, lanes: number, padded: number) => void,
  ): void {
    for (let first = 0; first < width; first += WIDEST_STRIP) {
      const lanes = Math.min(WIDEST_STRIP, width - first);
      use(first, lanes, Math.ceil(lanes / 4) * 4);
    }
  }

  private parts(padded: number, most: number): Part[] {
    return split(this.shape.rows, this.count * padded, { multiple: 64, most });
  }

  private rowsOf([row, count]: Part): [starts: Address, rows: number, entries: Address] {
    const address = this.machine.heap.addressOf(this.storage);
    return [address + row * 4, count, address + wholeLines((this.shape.rows + 1) * 4)];
  }
}
