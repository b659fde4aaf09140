// With an l2 penalty and a start at zero, every vector of weights that the iteration makes is Xᵀa
// for some a with one entry a row. Keeping a, and its margins XXᵀa, gives the same iteration on
// short vectors, for one product with XXᵀ a step.

import type { Formula, Outputs } from '../core/formula.js';
import type { Reading } from '../core/task.js';
import type { Sum, Term } from '../core/vector-space.js';
import { type Device, type Matrix, matrixOf } from '../device/contract.js';
import type { Floats, Rows } from '../device/rows.js';
import type { DatafitDevice } from './datafit.js';

export interface Spanned<V> {
  readonly entries: V;
  /** Whether it stands for the weights Xᵀ·entries, and not for itself. */
  readonly isWeights?: boolean;
  /** X times those weights, once it is known. */
  margins?: V;
}

export class RowSpace<V> implements DatafitDevice<Spanned<V>> {
  readonly precision: Device<V>['precision'];
  /** X, for weights in this space. */
  readonly X: Matrix<Spanned<V>>;

  constructor(
    private readonly device: Device<V>,
    private readonly original: Matrix<V>,
    private readonly width: number,
  ) {
    this.precision = device.precision;
    const copy = (vector: V): V => device.combine([[1, vector]]);
    this.X = {
      rows: original.rows,
      columns: original.columns,
      multiply: (weights) => ({ entries: copy(this.marginsOf(weights)) }),
      multiplyTransposed: ({ entries }) => ({ entries: copy(entries), isWeights: true }),
      dispose: () => undefined,
    };
  }

  zeroWeights(): Spanned<V> {
    const zeros = this.device.upload(new Float32Array(this.X.rows * this.width));
    return this.withMargins(zeros, () => this.device.combine([[1, zeros]]));
  }

  combine(terms: readonly Term<Spanned<V>>[]): Spanned<V> {
    const entries = this.device.combine(terms.map(([factor, { entries }]) => [factor, entries]));
    if (!terms[0][1].isWeights) return { entries };
    // A gradient is a small difference of Xᵀr and the penalty's, so its margins come from the whole.
    if (terms.some(([, { margins }]) => margins === undefined)) {
      return this.withMargins(entries, () => this.gram(entries));
    }
    return this.withMargins(entries, () =>
      this.device.combine(terms.map(([factor, { margins }]) => [factor, margins as V])),
    );
  }

  /**
   * Elementwise in this space's coordinates: of weights Xᵀa and Xᵀb it gives Xᵀ(a∘b), and not
   * (Xᵀa)∘(Xᵀb), which lies outside the span. The solver uses it only to precondition a Newton step.
   */
  multiply(a: Spanned<V>, b: Spanned<V>): Spanned<V> {
    return { entries: this.device.multiply(a.entries, b.entries), isWeights: a.isWeights };
  }

  /** (Xᵀa)·(Xᵀb) is a·XXᵀb. An absolute dot is Σ|aᵢ(XXᵀb)ᵢ|, the size of the terms summed here. */
  reduce(sums: readonly Sum<Spanned<V>>[]): Reading {
    return this.device.reduce(
      sums.map((sum): Sum<V> => {
        const a = sum.a.entries;
        if (sum.kind === 'total') return { kind: sum.kind, a };
        return { kind: sum.kind, a, b: sum.b.isWeights ? this.marginsOf(sum.b) : sum.b.entries };
      }),
    );
  }

  dispose({ entries, margins }: Spanned<V>): void {
    this.device.dispose(entries);
    if (margins !== undefined) this.device.dispose(margins);
  }

  compute(
    formula: Formula,
    inputs: readonly Spanned<V>[],
    numbers?: readonly number[],
  ): Outputs<Spanned<V>> {
    if (inputs.some(({ isWeights }) => isWeights)) {
      throw new Error('A formula needs the entries of the weights, which the row space lacks.');
    }
    const own = inputs.map(({ entries }) => entries);
    const { vectors, sums } = this.device.compute(formula, own, numbers);
    const wrap = (entries: V): Spanned<V> => ({ entries });
    return { vectors: vectors.map(wrap), sums: sums.map(wrap) };
  }

  upload(values: Floats): Spanned<V> {
    return { entries: this.device.upload(values) };
  }

  async download({ entries, isWeights }: Spanned<V>): Promise<Floats> {
    if (!isWeights) return this.device.download(entries);
    const weights = this.original.multiplyTransposed(entries, this.width);
    return this.device.download(weights).finally(() => this.device.dispose(weights));
  }

  matrix(X: Rows): Matrix<Spanned<V>> {
    const matrix = this.device.matrix(X);
    const product = ({ entries }: Spanned<V>, width: number, transposed: boolean): Spanned<V> => ({
      entries: matrix[transposed ? 'multiplyTransposed' : 'multiply'](entries, width),
    });
    return matrixOf(X.rows, X.columns, product, () => matrix.dispose());
  }

  private withMargins(entries: V, margins: () => V): Spanned<V> {
    try {
      return { entries, isWeights: true, margins: margins() };
    } catch (error) {
      this.device.dispose(entries);
      throw error;
    }
  }

  private marginsOf(weights: Spanned<V>): V {
    weights.margins ??= this.gram(weights.entries);
    return weights.margins;
  }

  private gram(r: V): V {
    const { original, width } = this;
    const weights = original.multiplyTransposed(r, width);
    try {
      return original.multiply(weights, width);
    } finally {
      this.device.dispose(weights);
    }
  }
}
