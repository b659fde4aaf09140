import type { Address } from './routines.js';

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

/** Writes the part of a product that comes from `count` inner indices. */
export type PartialProduct = (start: number, count: number, out: Address) => void;
