// Products of a row-major X with a vector or a few, which are bound by the speed of memory.

import { alignToCacheLine, split } from './partition.js';
import type { DenseX } from './product.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';

/** Enough to balance four threads. Xᵀ·r takes half, since the totals of its parts must be added. */
const MAX_PARTS = 64;

/** out = X·w */
export function narrowMultiply(
  runtime: Runtime,
  { address, rows, columns }: DenseX,
  w: Address,
  width: number,
  out: Address,
): void {
  const copyBytes = width > 1 ? alignToCacheLine(columns * width * 4) : 0;
  const parts = split(rows, rows * columns * width, {
    multiple: width > 1 ? 64 : 4,
    maxParts: MAX_PARTS,
  });
  runtime.heap.withScratch(parts.length * copyBytes, (copies) =>
    runtime.parallelFor(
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
  runtime: Runtime,
  { address, rows, columns }: DenseX,
  r: Address,
  width: number,
  out: Address,
): void {
  const length = columns * width;
  const parts = split(rows, rows * length, { multiple: 64, maxParts: MAX_PARTS / 2 });
  runtime.heap.withScratch(parts.length * length * 8, (totals) => {
    const tasks = parts.map(([row, count], part) => {
      const x = address + row * columns * 4;
      return [x, count, columns, r + row * width * 4, width, totals + part * length * 8];
    });
    runtime.parallelFor('denseMultiplyTransposed', tasks);
    runtime.routines.addTransposedParts(totals, parts.length, width, columns, out);
  });
}
