import { narrowMultiply, narrowMultiplyTransposed } from './narrow-product.js';
import { alignToCacheLine, type Part, split } from './partition.js';
import { type Factor, type PartialProduct, type Product, splitRows } from './product.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';
import { canSkipZeros, skippingZeros } from './skip-zeros.js';

/** How many floats of B are packed at a time: they should stay in the second-level cache. */
const PACKED_FLOATS = 32_768;
/** RUN, HEIGHT, WIDTH and PANELS of assembly/gemm.ts. */
const [RUN, HEIGHT, MAX_WIDTH, FIXED_SCRATCH_BYTES] = [128, 16, 256, 9856];
/** Longer sums are split in two, so that rounding grows only with the logarithm of their length. */
const MAX_TERMS = 4096;
/** The same when zeros are skipped, since those kernels do not sum in blocks. */
const [MAX_SKIPPING_ROW, MAX_SKIPPING_COLUMN] = [1024, 512];
/** Up to this many entries, threads share a product's terms and not its rows, and each packs less of B. */
const SMALL_RESULT = 16_384;
/** Two parts for each of up to four threads. */
const TERM_GRAIN = { multiple: RUN, maxParts: 8 };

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

/** Part of a product, which is all of it along any axis that is left out. */
interface Block {
  readonly rows?: Part;
  readonly columns?: Part;
  readonly terms: Part;
  /** Where the whole product goes, and the table of `addToRows`. */
  readonly out: Address;
  readonly outRows?: Address;
}

const paddedWidth = (columns: number): number => Math.ceil(columns / 8) * 8;

/** In the unit of `split`. */
const workOf = ({ rows, columns }: Product, terms: number): number =>
  (rows * terms * paddedWidth(columns)) / 4;

function runBlocks(runtime: Runtime, product: Product, blocks: readonly Block[]): void {
  const { a, b, rows, inner, columns } = product;
  const [aRow, aInner] = a.isTransposed ? [4, rows * 4] : [inner * 4, 4];
  const [bInner, bColumn] = b.isTransposed ? [4, inner * 4] : [columns * 4, 4];
  const width = Math.min(paddedWidth(columns), MAX_WIDTH);
  // A transposed A is read a run of its rows at a time, so that they stay in the cache.
  const runs = a.isTransposed ? 1 : Math.floor(PACKED_FLOATS / width / RUN);
  const depth = Math.min(inner, runs * RUN);
  const packedBytes = alignToCacheLine(FIXED_SCRATCH_BYTES + depth * width * 4);
  runtime.heap.withScratch(blocks.length * packedBytes + alignToCacheLine(1), (scratch) => {
    const tasks = blocks.map((block, at) => {
      const {
        terms: [start, count],
        out,
        outRows,
      } = block;
      const [row, height] = block.rows ?? [0, rows];
      const [column, length] = block.columns ?? [0, columns];
      const left = a.offsets
        ? [1, a.address, a.offsets.rows + row * 4, a.offsets.inner + start * 4]
        : [0, a.address + row * aRow + start * aInner, aRow, aInner];
      const right = [b.address + start * bInner + column * bColumn, bInner, bColumn];
      const target = outRows
        ? [out + column * 4, 0, outRows + row * 4]
        : [out + (row * columns + column) * 4, columns * 4, 0];
      const packed = alignToCacheLine(scratch) + at * packedBytes;
      return [...left, ...right, height, count, length, depth, packed, ...target];
    });
    runtime.parallelFor('gemm', tasks);
  });
}

/** Threads share the longer side, since each packs all of the other factor. */
function bySide(runtime: Runtime, product: Product): PartialProduct {
  const side = product.columns > product.rows ? 'columns' : 'rows';
  return (start, count, out) => {
    const parts = splitRows(runtime, product[side], workOf(product, count));
    runBlocks(
      runtime,
      product,
      parts.map((part) => ({ [side]: part, terms: [start, count], out })),
    );
  };
}

function byTerms(runtime: Runtime, product: Product): PartialProduct {
  const size = product.rows * product.columns;
  const bytes = alignToCacheLine(size * 4);
  return (start, count, out) => {
    // A long sum is cut however little work it is, for the sake of its rounding.
    const parts = split(count, count > MAX_TERMS ? Infinity : workOf(product, count), TERM_GRAIN);
    runtime.heap.withScratch((parts.length - 1) * bytes, (others) => {
      const blocks = parts.map(
        ([first, terms], at): Block => ({
          terms: [start + first, terms],
          out: at === 0 ? out : others + (at - 1) * bytes,
        }),
      );
      runBlocks(runtime, product, blocks);
      for (const block of blocks.slice(1)) runtime.routines.addVector(block.out, size, out);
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
      runtime.routines.addVector(rest, size, out);
    });
  };
}

/** Writes the product at `out`, by rows. */
export function gemm(runtime: Runtime, product: Product, out: Address): void {
  const { a, b, rows, inner, columns } = product;
  const size = rows * columns;
  if (!a.offsets && columns === 1) {
    timesVector(runtime, a, rows, inner, b.address, out);
  } else if (!a.offsets && rows === 1) {
    timesVector(runtime, { ...b, isTransposed: !b.isTransposed }, columns, inner, a.address, out);
  } else if (!a.offsets && canSkipZeros(runtime, product)) {
    const maxTerms = a.isTransposed ? MAX_SKIPPING_COLUMN : MAX_SKIPPING_ROW;
    pairwise(runtime, size, maxTerms, skippingZeros(runtime, product))(0, inner, out);
  } else if (size <= SMALL_RESULT && inner > Math.max(rows, columns)) {
    const maxTerms = MAX_TERMS * TERM_GRAIN.maxParts;
    pairwise(runtime, size, maxTerms, byTerms(runtime, product))(0, inner, out);
  } else {
    pairwise(runtime, size, MAX_TERMS, bySide(runtime, product))(0, inner, out);
  }
}

/**
 * Adds each row of the product at `out` plus its offset in a table. Rows may overlap only within
 * a group of `group` in a row.
 */
export function addToRows(
  runtime: Runtime,
  product: Product,
  out: Address,
  offsets: Address,
  group: number,
): void {
  // Whole blocks of rows, so that overlapping ones are added in one order on any number of threads.
  const parts = splitRows(runtime, product.rows, workOf(product, product.inner), HEIGHT * group);
  const blocks = parts.map(
    (rows): Block => ({ rows, terms: [0, product.inner], out, outRows: offsets }),
  );
  runBlocks(runtime, product, blocks);
}
