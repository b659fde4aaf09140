// A constant X that is mostly zeros, such as pixels, kept a second time without them.
import * as tf from '@tensorflow/tfjs';
import { alignToCacheLine, type Part, split } from './partition.js';
import type { DenseX } from './product.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';
import { looksMostlyZero, MAX_DENSITY, MIN_SIDE } from './skip-zeros.js';

// The layout of assembly/compressed-rows.ts.
const ENTRY_BYTES = 8;
const MAX_LANES = 16;
/** A smaller X stays in the cache, where the zeros cost little. */
const MIN_ENTRIES = 2 ** 16;
/** Xᵀ·r takes fewer parallel tasks, since each needs its own totals. */
const [MAX_PARTS, MAX_TRANSPOSED_PARTS] = [32, 8];

/** The operand of a product must be finite, since no zero will turn its infinities into NaN. */
export class CompressedRows {
  private constructor(
    private readonly runtime: Runtime,
    private readonly shape: { rows: number; columns: number },
    private readonly count: number,
    /** Each row's first entry, and one more, then the entries. */
    private readonly storage: tf.Tensor,
  ) {}

  /** Undefined if X has too few zeros, or memory has no room. */
  static of(runtime: Runtime, X: DenseX): CompressedRows | undefined {
    const { rows, columns } = X;
    if (rows * columns < MIN_ENTRIES || Math.min(rows, columns) < MIN_SIDE) return undefined;
    if (!looksMostlyZero(runtime, X.address, rows * columns)) return undefined;
    try {
      return runtime.heap.withScratch((rows + 1) * 4, (starts) =>
        CompressedRows.build(runtime, X, starts),
      );
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }

  private static build(runtime: Runtime, X: DenseX, starts: Address): CompressedRows | undefined {
    const { heap, routines } = runtime;
    const { address, rows, columns } = X;
    const scan = (
      routine: 'countNonZeros' | 'compressRows',
      at: Address,
      ...rest: number[]
    ): void =>
      runtime.parallelFor(
        routine,
        split(rows, rows * columns, { multiple: 16, maxParts: MAX_PARTS }).map(([row, count]) => {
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
    if (count > rows * columns * MAX_DENSITY) return undefined;
    const header = alignToCacheLine((rows + 1) * 4);
    const storage = heap.vector((header + count * ENTRY_BYTES) / 4, (out) => {
      routines.copyRows(starts, 0, 1, rows + 1, out, 0);
      scan('compressRows', out, out + header);
    });
    return new CompressedRows(runtime, { rows, columns }, count, tf.keep(storage));
  }

  /** out = X·w */
  multiply(w: Address, width: number, out: Address): void {
    const { heap, routines } = this.runtime;
    const { columns } = this.shape;
    this.forEachStrip(width, (first, lanes, padded) =>
      heap.withScratch(columns * padded * 4 + 63, (scratch) => {
        const strip = alignToCacheLine(scratch);
        if (lanes < padded) heap.clear(strip, columns * padded * 4);
        routines.copyRows(w + first * 4, width, columns, lanes, strip, padded);
        const tasks = this.parts(padded, MAX_PARTS).map((part) => {
          return [...this.rowsOf(part), strip, lanes, out + (part[0] * width + first) * 4, width];
        });
        this.runtime.parallelFor('compressedMultiply', tasks);
      }),
    );
  }

  /** out = Xᵀ·r */
  multiplyTransposed(r: Address, width: number, out: Address): void {
    const { heap, routines } = this.runtime;
    const { columns } = this.shape;
    this.forEachStrip(width, (first, lanes, padded) => {
      const parts = this.parts(padded, MAX_TRANSPOSED_PARTS);
      const length = columns * padded;
      const runBytes = alignToCacheLine(length * 4);
      heap.withScratch(parts.length * (runBytes + length * 8) + 63, (scratch) => {
        const runs = alignToCacheLine(scratch);
        const totals = runs + parts.length * runBytes;
        const tasks = parts.map((part, index) => {
          const factors = r + (part[0] * width + first) * 4;
          const sums = [runs + index * runBytes, totals + index * length * 8];
          return [...this.rowsOf(part), columns, factors, lanes, width, ...sums];
        });
        this.runtime.parallelFor('compressedMultiplyTransposed', tasks);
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
    for (let first = 0; first < width; first += MAX_LANES) {
      const lanes = Math.min(MAX_LANES, width - first);
      use(first, lanes, Math.ceil(lanes / 4) * 4);
    }
  }

  private parts(padded: number, maxParts: number): Part[] {
    return split(this.shape.rows, this.count * padded, { multiple: 64, maxParts });
  }

  private rowsOf([row, count]: Part): [starts: Address, rows: number, entries: Address] {
    const address = this.runtime.heap.addressOf(this.storage);
    return [address + row * 4, count, address + alignToCacheLine((this.shape.rows + 1) * 4)];
  }
}
