import { Formula } from './formula.js';
import type { Machine } from './machine.js';
import { narrowMultiply, narrowMultiplyTransposed } from './narrow-product.js';
import { wholeLines } from './parts.js';
import { type Factor, type PartialProduct, type Product, splitRows } from './product.js';
import type { Address } from './routines.js';
import { canSkipZeros, skippingZeros } from './skip-zeros.js';

/** How many floats of B are packed at a time: they should stay in the second-level cache. */
const PACKED_FLOATS = 32_768;
/** How many far-apart rows of a transposed A are read side by side, and so the least depth. */
const STREAMS = 32;
/** Longer sums are split in two, so that rounding grows only with the logarithm of their length. */
const LONGEST_SUM = 4096;
/** The same when zeros are skipped, where a sum has no runs of its own. */
const [LONGEST_SKIPPING_ROW, LONGEST_SKIPPING_COLUMN] = [1024, 512];

function add(
  { routines }: Machine,
  term: Address,
  termStride: number,
  rows: number,
  columns: number,
  out: Address,
): void {
  routines.applyFormula(Formula.Add, out, columns, 1, term, termStride, 1, rows, columns, out);
}

/** out = M·vector, for an M of `length` × `inner`. */
function timesVector(
  machine: Machine,
  { address, isTransposed }: Factor,
  length: number,
  inner: number,
  vector: Address,
  out: Address,
): void {
  if (isTransposed && length > 1) {
    narrowMultiplyTransposed(machine, { address, rows: inner, columns: length }, vector, 1, out);
  } else {
    narrowMultiply(machine, { address, rows: length, columns: inner }, vector, 1, out);
  }
}

function tiled(machine: Machine, product: Product): PartialProduct {
  const { a, b, rows, inner, columns } = product;
  const [aRow, aInner] = a.isTransposed ? [1, rows] : [inner, 1];
  const [bInner, bColumn] = b.isTransposed ? [1, inner] : [columns, 1];
  const paddedColumns = Math.ceil(columns / 8) * 8;
  const fitting = Math.max(STREAMS, Math.floor(PACKED_FLOATS / paddedColumns));
  const depth = Math.min(inner, a.isTransposed ? STREAMS : fitting);
  const packedBytes = wholeLines(depth * paddedColumns * 4);
  return (start, count, out) => {
    const x = a.address + start * aInner * 4;
    const y = b.address + start * bInner * 4;
    const bias = start === 0 ? (product.bias ?? 0) : 0;
    const parts = splitRows(machine, rows, (rows * count * paddedColumns) / 4);
    machine.heap.withScratch(parts.length * packedBytes, (packed) => {
      const lists = parts.map(([row, height], part) => {
        const factors = [x + row * aRow * 4, aRow, aInner, y, bInner, bColumn];
        const scratch = packed + part * packedBytes;
        return [...factors, height, count, columns, bias, depth, scratch, out + row * columns * 4];
      });
      machine.together('gemm', lists);
    });
  };
}

function inHalves(
  machine: Machine,
  size: number,
  longest: number,
  part: PartialProduct,
): PartialProduct {
  return function sum(start: number, count: number, out: Address): void {
    if (count <= longest) {
      part(start, count, out);
      return;
    }
    const half = Math.ceil(count / 2);
    sum(start, half, out);
    machine.heap.withScratch(size * 4, (rest) => {
      sum(start + half, count - half, rest);
      add(machine, rest, 0, 1, size, out);
    });
  };
}

/** Writes the product at `out`, by rows. */
export function gemm(machine: Machine, product: Product, out: Address): void {
  const { a, b, rows, inner, columns, bias } = product;
  const size = rows * columns;
  if (columns === 1) {
    timesVector(machine, a, rows, inner, b.address, out);
  } else if (rows === 1) {
    timesVector(machine, { ...b, isTransposed: !b.isTransposed }, columns, inner, a.address, out);
  } else if (canSkipZeros(machine, product)) {
    const longest = a.isTransposed ? LONGEST_SKIPPING_COLUMN : LONGEST_SKIPPING_ROW;
    inHalves(machine, size, longest, skippingZeros(machine, product))(0, inner, out);
  } else {
    // The tiles add the bias themselves.
    inHalves(machine, size, LONGEST_SUM, tiled(machine, product))(0, inner, out);
    return;
  }
  if (bias !== undefined) add(machine, bias, 0, rows, columns, out);
}
