import type { Machine } from './machine.js';
import type { PartialProduct, Product } from './product.js';

/** The two widths of assembly/skip-zeros.ts. */
const [NARROW, WIDE] = [16, 32];
/** With a side shorter than these, finding the zeros costs more than skipping them saves. */
const [SHORTEST_SIDE, FEWEST_COLUMNS] = [64, 9];
const HIGHEST_DENSITY = 0.35;
const SAMPLES = 128;
/** Its multiples fall evenly, and in step with no pattern of rows or columns. */
const GOLDEN_FRACTION = (Math.sqrt(5) - 1) / 2;

/** Whether a sample of A is mostly zeros, and B has no NaN or infinity for a zero to hide. */
export function canSkipZeros({ heap, routines }: Machine, product: Product): boolean {
  const { a, b, rows, inner, columns } = product;
  if (b.isTransposed || Math.min(rows, inner) < SHORTEST_SIDE || columns < FEWEST_COLUMNS)
    return false;
  const view = heap.view();
  let found = 0;
  for (let i = 0; i < SAMPLES; i++) {
    const index = Math.floor(((i * GOLDEN_FRACTION) % 1) * rows * inner);
    if (view.getFloat32(a.address + index * 4, true) !== 0) found++;
  }
  if (found > SAMPLES * HIGHEST_DENSITY) return false;
  return heap.withScratch(4, (mean) => {
    routines.sumRows(b.address, 1, inner * columns, inner * columns, mean);
    return Number.isFinite(heap.view().getFloat32(mean, true));
  });
}

/** Leaves out the bias. */
export function skippingZeros({ heap, routines }: Machine, product: Product): PartialProduct {
  const { a, b, rows, inner, columns } = product;
  return (start, count, out) =>
    heap.withScratch((count + rows) * WIDE * 4 + 63, (scratch) => {
      // Rows of whole cache lines.
      const strip = Math.ceil(scratch / 64) * 64;
      const result = strip + count * WIDE * 4;
      for (let column = 0; column < columns; column += WIDE) {
        const width = Math.min(WIDE, columns - column);
        const isWide = width > NARROW;
        const padded = isWide ? WIDE : NARROW;
        if (width < padded) heap.clear(strip, count * padded * 4);
        const source = b.address + (start * columns + column) * 4;
        routines.copyRows(source, columns, count, width, strip, padded);
        if (a.isTransposed) {
          const x = a.address + start * rows * 4;
          routines.skippingMultiplyTransposed(x, rows, count, rows, strip, isWide, result);
        } else {
          routines.skippingMultiply(
            a.address + start * 4,
            inner,
            rows,
            count,
            strip,
            isWide,
            result,
          );
        }
        routines.copyRows(result, padded, rows, width, out + column * 4, columns);
      }
    });
}
