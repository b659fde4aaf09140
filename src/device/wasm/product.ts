import { type Part, split } from './partition.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';

/** A matrix stored by rows. */
export interface DenseX {
  readonly address: Address;
  readonly rows: number;
  readonly columns: number;
}

/** A factor of a product, stored by rows or, if transposed, by columns. */
export interface Factor {
  readonly address: Address;
  readonly isTransposed: boolean;
  /** For A alone: tables of rising offsets in bytes, whose sums locate its entries in place of strides. */
  readonly offsets?: { readonly rows: Address; readonly inner: Address };
}

/** A·B, where A is rows × inner, B is inner × columns, and no size is zero. */
export interface Product {
  readonly a: Factor;
  readonly b: Factor;
  readonly rows: number;
  readonly inner: number;
  readonly columns: number;
}

/** Writes the part of a product that comes from `count` inner indices. */
export type PartialProduct = (start: number, count: number, out: Address) => void;

/** Parts of a product's rows. No sum is split, so two parts a thread change no result. */
export function splitRows(runtime: Runtime, rows: number, work: number, multiple = 64): Part[] {
  const threads = runtime.threads();
  return split(rows, work, { multiple, maxParts: threads > 1 ? 2 * threads : 1 });
}
