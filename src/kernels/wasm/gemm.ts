import { Formula } from './formula.js';
import type { Heap } from './heap.js';
import type { Address, Routines } from './routines.js';

export interface Machine {
  readonly heap: Heap;
  readonly routines: Routines;
}

/** A factor of a product, stored by rows or, if transposed, by columns. */
export interface Factor {
  readonly address: Address;
  readonly isTransposed: boolean;
}

/** A·B + bias, where A is rows × inner, B is inner × columns, and no size is zero. */
export interface Product {
  readonly a: Factor;
  readonly b: Factor;
  readonly rows: number;
  readonly inner: number;
  readonly columns: number;
  /** One row, added to every row. */
  readonly bias?: Address;
}

/** RUN of assembly/gemm.ts. */
const PACKED_ROWS = 128;
/** Longer sums are split in two, so that rounding grows only with the logarithm of their length. */
const LONGEST_SUM = 4096;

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
  { heap, routines }: Machine,
  { address, isTransposed }: Factor,
  length: number,
  inner: number,
  vector: Address,
  out: Address,
): void {
  if (isTransposed && length > 1) {
    heap.withScratch(length * 8, (scratch) =>
      routines.denseMultiplyTransposed(address, inner, length, vector, 1, scratch, out),
    );
  } else {
    routines.denseMultiply(address, length, inner, vector, 1, 0, out);
  }
}

function timesMatrix(machine: Machine, product: Product, out: Address): void {
  const { heap, routines } = machine;
  const { a, b, rows, inner, columns } = product;
  const [aRow, aInner] = a.isTransposed ? [1, rows] : [inner, 1];
  const [bInner, bColumn] = b.isTransposed ? [1, inner] : [columns, 1];

  function sumOver(start: number, count: number, bias: Address, to: Address): void {
    if (count > LONGEST_SUM) {
      const half = Math.ceil(count / 2);
      sumOver(start, half, bias, to);
      heap.withScratch(rows * columns * 4, (rest) => {
        sumOver(start + half, count - half, 0, rest);
        add(machine, rest, 0, 1, rows * columns, to);
      });
      return;
    }
    const x = a.address + start * aInner * 4;
    const y = b.address + start * bInner * 4;
    heap.withScratch(Math.min(count, PACKED_ROWS) * (columns + 7) * 4, (scratch) =>
      routines.gemm(x, aRow, aInner, y, bInner, bColumn, rows, count, columns, bias, scratch, to),
    );
  }

  sumOver(0, inner, product.bias ?? 0, out);
}

/** Writes the product at `out`, by rows. */
export function gemm(machine: Machine, product: Product, out: Address): void {
  const { a, b, rows, inner, columns, bias } = product;
  if (rows > 1 && columns > 1) {
    timesMatrix(machine, product, out);
    return;
  }
  if (columns === 1) timesVector(machine, a, rows, inner, b.address, out);
  else
    timesVector(machine, { ...b, isTransposed: !b.isTransposed }, columns, inner, a.address, out);
  if (bias !== undefined) add(machine, bias, 0, rows, columns, out);
}
