import { alignToCacheLine } from './partition.js';
import { type PartialProduct, type Product, splitRows } from './product.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';

/** The two widths of assembly/skip-zeros.ts. */
const [NARROW, WIDE] = [16, 32];
/** With a side shorter than these, finding the zeros costs more than skipping them saves. */
export const [MIN_SIDE, MIN_COLUMNS] = [64, 9];
/** Above this share of nonzeros, finding them costs more than the dense kernels do. */
export const MAX_DENSITY = 0.35;
/** Estimates the density with a standard error of about 0.04. */
const SAMPLES = 128;
/** Its multiples mod 1 are evenly spread, and alias with no stride of the matrix. */
const GOLDEN_FRACTION = (Math.sqrt(5) - 1) / 2;

export function looksMostlyZero({ heap }: Runtime, address: Address, length: number): boolean {
  const view = heap.view();
  let found = 0;
  for (let i = 0; i < SAMPLES; i++) {
    const index = Math.floor(((i * GOLDEN_FRACTION) % 1) * length);
    if (view.getFloat32(address + index * 4, true) !== 0) found++;
  }
  return found <= SAMPLES * MAX_DENSITY;
}

export function isAllFinite({ routines }: Runtime, address: Address, length: number): boolean {
  return routines.isAllFinite(address, length) === 1;
}

/** Whether A is mostly zeros, and B has no NaN or infinity for a zero to hide. */
export function canSkipZeros(runtime: Runtime, product: Product): boolean {
  const { a, b, rows, inner, columns } = product;
  if (b.isTransposed || Math.min(rows, inner) < MIN_SIDE || columns < MIN_COLUMNS) return false;
  return (
    looksMostlyZero(runtime, a.address, rows * inner) &&
    isAllFinite(runtime, b.address, inner * columns)
  );
}

export function skippingZeros(runtime: Runtime, product: Product): PartialProduct {
  const { heap, routines } = runtime;
  const { a, b, rows, inner, columns } = product;
  return (start, count, out) =>
    heap.withScratch((count + rows) * WIDE * 4 + 63, (scratch) => {
      const strip = alignToCacheLine(scratch);
      const result = strip + count * WIDE * 4;
      for (let column = 0; column < columns; column += WIDE) {
        const width = Math.min(WIDE, columns - column);
        const isWide = width > NARROW;
        const padded = isWide ? WIDE : NARROW;
        if (width < padded) heap.clear(strip, count * padded * 4);
        const source = b.address + (start * columns + column) * 4;
        routines.copyRows(source, columns, count, width, strip, padded);
        const parts = splitRows(runtime, rows, (rows * count * padded) / 16);
        const tasks = parts.map(([row, height]) => {
          const block = a.isTransposed
            ? [a.address + (start * rows + row) * 4, rows, count, height]
            : [a.address + (row * inner + start) * 4, inner, height, count];
          return [...block, strip, Number(isWide), result + row * padded * 4];
        });
        runtime.parallelFor(
          a.isTransposed ? 'skippingMultiplyTransposed' : 'skippingMultiply',
          tasks,
        );
        routines.copyRows(result, padded, rows, width, out + column * 4, columns);
      }
    });
}
