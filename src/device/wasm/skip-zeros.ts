import type { Machine } from './machine.js';
import { wholeLines } from './parts.js';
import { type PartialProduct, type Product, splitRows } from './product.js';
import type { Address } from './routines.js';

/** The two widths of assembly/skip-zeros.ts. */
const [NARROW, WIDE] = [16, 32];
/** With a side shorter than these, finding the zeros costs more than skipping them saves. */
const [SHORTEST_SIDE, FEWEST_COLUMNS] = [64, 9];
export const HIGHEST_DENSITY = 0.35;
const SAMPLES = 128;
/** Its multiples fall evenly, and in step with no pattern of rows or columns. */
const GOLDEN_FRACTION = (Math.sqrt(5) - 1) / 2;

/** Judged from a sample. */
export function looksMostlyZero({ heap }: Machine, address: Address, length: number): boolean {
  const view = heap.view();
  let found = 0;
  for (let i = 0; i < SAMPLES; i++) {
    const index = Math.floor(((i * GOLDEN_FRACTION) % 1) * length);
    if (view.getFloat32(address + index * 4, true) !== 0) found++;
  }
  return found <= SAMPLES * HIGHEST_DENSITY;
}

export function isAllFinite(
  { heap, routines }: Machine,
  address: Address,
  length: number,
): boolean {
  return heap.withScratch(4, (mean) => {
    routines.sumRows(address, 1, length, length, mean);
    return Number.isFinite(heap.view().getFloat32(mean, true));
  });
}

/** Whether A is mostly zeros, and B has no NaN or infinity for a zero to hide. */
export function canSkipZeros(machine: Machine, product: Product): boolean {
  const { a, b, rows, inner, columns } = product;
  if (b.isTransposed || Math.min(rows, inner) < SHORTEST_SIDE || columns < FEWEST_COLUMNS)
    return false;
  return (
    looksMostlyZero(machine, a.address, rows * inner) &&
    isAllFinite(machine, b.address, inner * columns)
  );
}

/** Leaves out the bias. */
export function skippingZeros(machine: Machine, product: Product): PartialProduct {
  const { heap, routines } = machine;
  const { a, b, rows, inner, columns } = product;
  return (start, count, out) =>
    heap.withScratch((count + rows) * WIDE * 4 + 63, (scratch) => {
      const strip = wholeLines(scratch);
      const result = strip + count * WIDE * 4;
      for (let column = 0; column < columns; column += WIDE) {
        const width = Math.min(WIDE, columns - column);
        const isWide = width > NARROW;
        const padded = isWide ? WIDE : NARROW;
        if (width < padded) heap.clear(strip, count * padded * 4);
        const source = b.address + (start * columns + column) * 4;
        routines.copyRows(source, columns, count, width, strip, padded);
        const parts = splitRows(machine, rows, (rows * count * padded) / 16);
        const lists = parts.map(([row, height]) => {
          const block = a.isTransposed
            ? [a.address + (start * rows + row) * 4, rows, count, height]
            : [a.address + (row * inner + start) * 4, inner, height, count];
          return [...block, strip, Number(isWide), result + row * padded * 4];
        });
        machine.together(a.isTransposed ? 'skippingMultiplyTransposed' : 'skippingMultiply', lists);
        routines.copyRows(result, padded, rows, width, out + column * 4, columns);
      }
    });
}
