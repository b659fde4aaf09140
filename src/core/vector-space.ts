import type { Formula, Outputs } from './formula.js';
import type { Reading } from './task.js';

/** A coefficient and the vector it multiplies. */
export type Term<V> = readonly [coefficient: number, vector: V];

export type Sum<V> =
  /** Σ aᵢ */
  | { readonly kind: 'total'; readonly a: V }
  /** Σ aᵢbᵢ, or Σ |aᵢbᵢ|; a and b have one length and may be the same vector. */
  | { readonly kind: 'dot' | 'absolute-dot'; readonly a: V; readonly b: V };

/**
 * All that the solver does to vectors, which it holds as opaque handles. Inputs are never changed,
 * and may be disposed as soon as a call returns. The caller owns each vector returned.
 */
export interface VectorSpace<V> {
  readonly precision: 'float32' | 'float64';
  /** Whether each operation and each read has a fixed overhead, so that many small ones are slow. */
  readonly launchesKernels?: boolean;
  /** Σ cₖvₖ in one pass, for one or more terms of one length. */
  combine(terms: readonly Term<V>[]): V;
  /** The elementwise product. */
  multiply(a: V, b: V): V;
  /**
   * Every sum, in order, for one wait on the device. Sums may differ in length from each other.
   * Each is within 1e-6 × Σ|terms| of exact at any length, also where the products leave float32's
   * range (entries from 1e-30 to 1e30). A NaN or infinite entry makes its sums, and no other,
   * NaN or infinite.
   */
  reduce(sums: readonly Sum<V>[]): Reading;
  /**
   * A formula's vectors, and each of its sums as a vector whose `total` it is, without waiting.
   * The numbers are rounded to this precision. Only a new formula or size is compiled.
   */
  compute(formula: Formula, vectors: readonly V[], numbers?: readonly number[]): Outputs<V>;
  dispose(vector: V): void;
}
