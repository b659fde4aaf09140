import type * as tf from '@tensorflow/tfjs';
import type { Csr, Matrix } from '../contract.js';
import { activeDevice, activeSetup, type Setup } from '../index.js';
import { type CsrInput, checkedCopy } from './check-csr.js';
import { csrOfRows, type SparseRow, type SparseRowsOptions } from './from-rows.js';
import { csrOfTriplets, type TripletsInput } from './from-triplets.js';

interface Storage {
  readonly csr: Csr;
  readonly layouts: Map<Setup, Matrix<tf.Tensor>>;
}

// Outside the class, so that the package can reach it and its users cannot.
const storages = new WeakMap<SparseMatrix, Storage>();

/** A constant sparse matrix. `tf.tidy` does not free it: call `dispose()`. */
export class SparseMatrix {
  readonly rows: number;
  readonly columns: number;
  /** The number of stored entries. */
  readonly entries: number;

  private constructor(csr: Csr) {
    this.rows = csr.rows;
    this.columns = csr.columns;
    this.entries = csr.values.length;
    storages.set(this, { csr, layouts: new Map() });
  }

  /** Checks and copies a matrix in zero-based compressed sparse row form. */
  static fromCSR(csr: CsrInput): SparseMatrix {
    return new SparseMatrix(checkedCopy(csr));
  }

  /** Checks and copies zero-based (row, column, value) entries. Any order will do, and repeats add up. */
  static fromTriplets(triplets: TripletsInput): SparseMatrix {
    return new SparseMatrix(csrOfTriplets(triplets));
  }

  /** Checks and copies rows, each `{ indices, values }` or a Map from zero-based column to value. */
  static fromRows(rows: readonly SparseRow[], options: SparseRowsOptions = {}): SparseMatrix {
    return new SparseMatrix(csrOfRows(rows, options));
  }

  /** Frees the matrix on the host and on every backend. Further calls do nothing. */
  dispose(): void {
    const storage = storages.get(this);
    storages.delete(this);
    for (const layout of storage?.layouts.values() ?? []) layout.dispose();
  }
}

/** X laid out for the active backend, on first use. X owns it: do not dispose of it. */
export function deviceMatrix(X: SparseMatrix): Matrix<tf.Tensor> {
  const { csr, layouts } = storageOf(X);
  const setup = activeSetup();
  let layout = layouts.get(setup);
  if (layout === undefined) {
    layout = activeDevice().matrix(csr);
    layouts.set(setup, layout);
  }
  return layout;
}

/** X's own arrays, not a copy: do not change them. */
export function hostCsr(X: SparseMatrix): Csr {
  return storageOf(X).csr;
}

function storageOf(X: SparseMatrix): Storage {
  const storage = storages.get(X);
  if (storage !== undefined) return storage;
  throw new Error(
    `This ${X.rows} × ${X.columns} SparseMatrix is disposed. Call dispose() after its last use, ` +
      'or make it again with SparseMatrix.fromCSR.',
  );
}
