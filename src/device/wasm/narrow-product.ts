// Products of a row-major X with a vector or a few, which are bound by the speed of memory.
import type { Machine } from './machine.js';
import { split, wholeLines } from './parts.js';
import type { DenseX } from './product.js';
import type { Address } from './routines.js';

/** out = X·w */
export function narrowMultiply(
  machine: Machine,
  { address, rows, columns }: DenseX,
  w: Address,
  width: number,
  out: Address,
): void {
  const copyBytes = width > 1 ? wholeLines(columns * width * 4) : 0;
  const parts = split(rows, rows * columns * width, { multiple: width > 1 ? 64 : 4, most: 64 });
  machine.heap.withScratch(parts.length * copyBytes, (copies) =>
    machine.together(
      'denseMultiply',
      parts.map(([row, count], part) => {
        const [x, copy] = [address + row * columns * 4, copies + part * copyBytes];
        return [x, count, columns, w, width, copy, out + row * width * 4];
      }),
    ),
  );
}

/** out = Xᵀ·r. Each part of the rows has float64 totals of its own. */
export function narrowMultiplyTransposed(
  machine: Machine,
  { address, rows, columns }: DenseX,
  r: Address,
  width: number,
  out: Address,
): void {
  const length = columns * width;
  const parts = split(rows, rows * length, { multiple: 64, most: 32 });
  machine.heap.withScratch(parts.length * length * 8, (totals) => {
    const lists = parts.map(([row, count], part) => {
      const x = address + row * columns * 4;
      return [x, count, columns, r + row * width * 4, width, totals + part * length * 8];
    });
    machine.together('denseMultiplyTransposed', lists);
    machine.routines.addTransposedParts(totals, parts.length, width, columns, out);
  });
}
