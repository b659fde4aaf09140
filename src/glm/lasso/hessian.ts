// The loss's Hessian in the weights, Σ hᵢ(xᵢ − μ)(xᵢ − μ)ᵀ. Centring by the weighted mean μ
// eliminates the intercept. It is applied through the columns, or through their Gram matrix.
import type { Columns } from './columns.js';
import { extendGram, type Gram, gramCost } from './gram.js';
import type { Arena, Block } from './memory.js';
import { totals } from './problem.js';

/** H on a set of columns, and its product with a step s that is built up from 0. */
export interface Operator {
  /** (Hs)ⱼ */
  slope(j: number): number;
  /** sⱼ += change */
  move(j: number, change: number): void;
  /** Hd on some of the variables, for a d that is 0 on the others. */
  multiply(variables: Int32Array, d: Float64Array, out: Float64Array): void;
}

/** A difference of sums below this share of them is rounding. */
const CANCELLED = 1e-14;
/** Gram form must have at most this share of the entries of its columns, to be quicker and small. */
const GRAM_SHARE = 1 / 4;

/** What is known of the Hessian for some curvatures h, kept for as long as they are. */
export class Hessian {
  readonly total: number;
  /** Multiply-adds spent on the columns since a Gram matrix was last formed. */
  work = 0;
  private readonly moments = new Map<number, { mean: number; diagonal: number }>();
  private gram: Gram = { places: new Map(), stride: 0, values: new Float64Array(0) };

  constructor(
    readonly curvatures: Float64Array,
    readonly isCentred: boolean,
  ) {
    this.total = totals(curvatures).sum;
  }

  momentsOf(columns: Columns, column: number, h: Block): { mean: number; diagonal: number } {
    let moments = this.moments.get(column);
    if (!moments) {
      const mean = this.isCentred && this.total > 0 ? columns.dot(column, h) / this.total : 0;
      const squares = columns.squares(column, h);
      const diagonal = Math.max(squares - this.total * mean * mean, CANCELLED * squares);
      moments = { mean, diagonal };
      this.moments.set(column, moments);
    }
    return moments;
  }

  /** The Gram matrix of a set, once the work that it would have saved has paid for it. */
  gramOf(columns: Columns, set: Int32Array, h: Block): Gram | undefined {
    const entries = set.reduce((sum, column) => sum + columns.entries(column), 0);
    const missing = [...set].filter((column) => !this.gram.places.has(column));
    const all = [...this.gram.places.keys(), ...missing];
    if (Math.max(set.length, all.length / 2) ** 2 > GRAM_SHARE * entries) return undefined;
    if (missing.length === 0) return this.gram;
    const cost = gramCost(columns, all, missing.length);
    if (this.work < cost) return undefined;
    this.work -= cost;
    this.gram = extendGram(this.gram, columns, missing, h);
    return this.gram;
  }
}

/** The Hessian on one set, for one Newton step. */
export class SetHessian implements Operator {
  readonly means: Float64Array;
  readonly diagonal: Float64Array;
  private readonly h: Block;
  /** h∘Xs and μ·s, and room for the same of a direction. */
  private readonly image: Block;
  private meanStep = 0;
  private hasMoved = false;
  private readonly scratch: Block;
  /** In Gram form, H and Hs themselves. */
  private explicit?: { readonly matrix: Float64Array; readonly slopes: Float64Array };

  constructor(
    private readonly hessian: Hessian,
    private readonly columns: Columns,
    private readonly set: Int32Array,
    arena: Arena,
  ) {
    [this.h, this.image, this.scratch] = [0, 1, 2].map(() => arena.zeros(columns.rows));
    this.h.values.set(hessian.curvatures);
    this.means = new Float64Array(set.length);
    this.diagonal = new Float64Array(set.length);
    for (let j = 0; j < set.length; j++) {
      const { mean, diagonal } = hessian.momentsOf(columns, set[j], this.h);
      this.means[j] = mean;
      this.diagonal[j] = diagonal;
    }
  }

  /** Turns to Gram form if that now pays. */
  review(): void {
    const { hessian, set, means } = this;
    const gram = this.explicit ? undefined : hessian.gramOf(this.columns, set, this.h);
    if (!gram) return;
    const size = set.length;
    const places = set.map((column) => gram.places.get(column) as number);
    const matrix = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < i; j++) {
        const at = Math.max(places[i], places[j]) * gram.stride + Math.min(places[i], places[j]);
        const entry = gram.values[at] - hessian.total * means[i] * means[j];
        matrix[i * size + j] = matrix[j * size + i] = entry;
      }
      matrix[i * size + i] = this.diagonal[i];
    }
    this.explicit = { matrix, slopes: means.map((_, j) => this.slope(j)) };
  }

  slope(j: number): number {
    if (this.explicit) return this.explicit.slopes[j];
    return this.hasMoved ? this.project(j, this.image, this.meanStep) : 0;
  }

  move(j: number, change: number): void {
    if (this.explicit) {
      const { matrix, slopes } = this.explicit;
      const size = slopes.length;
      for (let i = 0, at = j * size; i < size; i++) slopes[i] += change * matrix[at++];
      return;
    }
    this.hasMoved = true;
    this.columns.add(this.set[j], change, this.image, this.h);
    this.meanStep += change * this.means[j];
  }

  multiply(variables: Int32Array, d: Float64Array, out: Float64Array): void {
    const { columns, set, scratch, explicit } = this;
    const count = variables.length;
    if (explicit) {
      const { matrix } = explicit;
      for (let i = 0; i < count; i++) {
        const row = variables[i] * set.length;
        let sum = 0;
        for (let j = 0; j < count; j++) sum += matrix[row + variables[j]] * d[j];
        out[i] = sum;
      }
      return;
    }
    const image = scratch.values.fill(0);
    const { curvatures } = this.hessian;
    let mean = 0;
    for (let i = 0; i < count; i++) {
      if (d[i] === 0) continue;
      columns.add(set[variables[i]], d[i], scratch);
      mean += d[i] * this.means[variables[i]];
    }
    for (let row = 0; row < image.length; row++) image[row] *= curvatures[row];
    for (let i = count - 1; i >= 0; i--) out[i] = this.project(variables[i], scratch, mean);
  }

  private project(j: number, image: Block, mean: number): number {
    const { hessian, columns } = this;
    hessian.work += 2 * columns.entries(this.set[j]);
    return columns.dot(this.set[j], image) - hessian.total * this.means[j] * mean;
  }
}
