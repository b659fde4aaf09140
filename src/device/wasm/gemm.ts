import { Formula } from './formula.js';
import { narrowMultiply, narrowMultiplyTransposed } from './narrow-product.js';
import { alignToCacheLine } from './partition.js';
import { type Factor, type PartialProduct, type Product, splitRows } from './product.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';
import { canSkipZeros, skippingZeros } from './skip-zeros.js';

/** How many floats of B are packed at a time: they should stay in the second-level cache. */
const PACKED_FLOATS = 32_768;
/** How many far-apart rows of a transposed A are read side by side, and so the least depth of a block. */
const STREAMS = 32;
/** Longer sums are split in two, so that rounding grows only with the logarithm of their length. */
const MAX_TERMS = 4096;
/** The same when zeros are skipped, since those kernels do not sum in blocks. */
const [MAX_SKIPPING_ROW, MAX_SKIPPING_COLUMN] = [1024, 512];

function add(
  { routines }: Runtime,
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
  runtime: Runtime,
  { address, isTransposed }: Factor,
  length: number,
  inner: number,
  vector: Address,
  out: Address,
): void {
  if (isTransposed && length > 1) {
    narrowMultiplyTransposed(runtime, { address, rows: inner, columns: length }, vector, 1, out);
  } else {
    narrowMultiply(runtime, { address, rows: length, columns: inner }, vector, 1, out);
  }
}

function tiled(runtime: Runtime, product: Product): PartialProduct {
  const { a, b, rows, inner, columns } = product;
  const [aRow, aInner] = a.isTransposed ? [1, rows] : [inner, 1];
  const [bInner, bColumn] = b.isTransposed ? [1, inner] : [columns, 1];
  const paddedColumns = Math.ceil(columns / 8) * 8;
  const fitting = Math.max(STREAMS, Math.floor(PACKED_FLOATS / paddedColumns));
  const depth = Math.min(inner, a.isTransposed ? STREAMS : fitting);
  const packedBytes = alignToCacheLine(depth * paddedColumns * 4);
  return (start, count, out) => {
    const x = a.address + start * aInner * 4;
    const y = b.address + start * bInner * 4;
    const bias = start === 0 ? (product.bias ?? 0) : 0;
    const parts = splitRows(runtime, rows, (rows * count * paddedColumns) / 4);
    runtime.heap.withScratch(parts.length * packedBytes, (packed) => {
      const tasks = parts.map(([row, height], part) => {
        const factors = [x + row * aRow * 4, aRow, aInner, y, bInner, bColumn];
        const scratch = packed + part * packedBytes;
        return [...factors, height, count, columns, bias, depth, scratch, out + row * columns * 4];
      });
      runtime.parallelFor('gemm', tasks);
    });
  };
}

function pairwise(
  runtime: Runtime,
  size: number,
  maxTerms: number,
  part: PartialProduct,
): PartialProduct {
  return function sum(start: number, count: number, out: Address): void {
    if (count <= maxTerms) {
      part(start, count, out);
      return;
    }
    const half = Math.ceil(count / 2);
    sum(start, half, out);
    runtime.heap.withScratch(size * 4, (rest) => {
      sum(start + half, count - half, rest);
      add(runtime, rest, 0, 1, size, out);
    });
  };
}

/** Writes the product at `out`, by rows. */
export function gemm(runtime: Runtime, product: Product, out: Address): void {
  const { a, b, rows, inner, columns, bias } = product;
  const size = rows * columns;
  if (columns === 1) {
    timesVector(runtime, a, rows, inner, b.address, out);
  } else if (rows === 1) {
    timesVector(runtime, { ...b, isTransposed: !b.isTransposed }, columns, inner, a.address, out);
  } else if (canSkipZeros(runtime, product)) {
    const maxTerms = a.isTransposed ? MAX_SKIPPING_COLUMN : MAX_SKIPPING_ROW;
    pairwise(runtime, size, maxTerms, skippingZeros(runtime, product))(0, inner, out);
  } else {
    // The tiles add the bias themselves.
    pairwise(runtime, size, MAX_TERMS, tiled(runtime, product))(0, inner, out);
    return;
  }
  if (bias !== undefined) add(runtime, bias, 0, rows, columns, out);
}
