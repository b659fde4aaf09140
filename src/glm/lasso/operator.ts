// The Hessian on one working set, applied through its columns or through their Gram matrix.
import type { Columns } from './columns.js';
import type { FaceFactor, Preconditioner } from './face-factor.js';
import type { Gram } from './gram.js';
import type { Hessian } from './hessian.js';
import type { Arena, Block, Runtime } from './memory.js';
import { ROUGH_SPEED, RoughProduct } from './rough-product.js';

/** A matrix H, and its product with a step s that is built up from 0. */
export interface Operator {
  readonly diagonal: Float64Array;
  /** (Hs)ⱼ */
  slope(j: number): number;
  /** sⱼ += change */
  move(j: number, change: number): void;
  /** Hd on some of the variables, in order, for a d that is 0 on the others. */
  multiply(variables: Int32Array, d: Float64Array, out: Float64Array, mayBeRough: boolean): void;
  /** Called between passes, to change to a quicker form. */
  review(): void;
  /** Where a Cholesky factor can be had, its account, */
  readonly factor?: FaceFactor;
  /** and if it pays, (H + l2)⁻¹ on those of the variables that have an inverse above 0. */
  precondition?(
    variables: Int32Array,
    inverses: Float64Array,
    l2: Float64Array,
  ): Preconditioner | undefined;
}

export class SetHessian implements Operator {
  readonly means: Float64Array;
  readonly diagonal: Float64Array;
  private readonly entries: number;
  private readonly h: Block;
  /** s, h∘Xs and μ·s. */
  private readonly step: Float64Array;
  private readonly image: Block;
  private meanStep = 0;
  private readonly scratch: Block;
  private readonly rough?: RoughProduct;
  private room?: Block;
  private gramForm?: GramForm;
  private reviews = 0;

  constructor(
    private readonly hessian: Hessian,
    private readonly columns: Columns,
    private readonly set: Int32Array,
    private readonly arena: Arena,
  ) {
    [this.h, this.image, this.scratch] = [0, 1, 2].map(() => arena.zeros(columns.rows));
    this.h.values.set(hessian.curvatures);
    this.entries = set.reduce((sum, column) => sum + columns.entries(column), 0);
    this.step = new Float64Array(set.length);
    this.means = this.step.map((_, j) => hessian.momentsOf(columns, set[j], this.h).mean);
    this.diagonal = this.step.map((_, j) => hessian.momentsOf(columns, set[j], this.h).diagonal);
    if (hessian.mayApproximate && RoughProduct.suits(columns, set)) {
      const { means, diagonal } = this;
      this.rough = new RoughProduct(columns, set, { hessian, means, diagonal }, arena);
    }
  }

  get factor(): FaceFactor {
    return this.hessian.factor;
  }

  precondition(
    variables: Int32Array,
    inverses: Float64Array,
    l2: Float64Array,
  ): Preconditioner | undefined {
    const { columns, set, gramForm } = this;
    const places = new Map<number, number>();
    let entries = 0;
    for (let i = 0; i < variables.length; i++) {
      if (inverses[i] === 0) continue;
      places.set(set[variables[i]], i);
      entries += columns.entries(set[variables[i]]);
    }
    const free = {
      places,
      iterationCost: gramForm
        ? places.size * gramForm.size
        : (2 * (entries + columns.rows)) / (this.rough ? ROUGH_SPEED : 1),
      productsCost: gramForm ? places.size : entries / 2 + 8 * columns.rows,
      l2: (place: number) => l2[variables[place]],
      diagonal: (place: number) => this.diagonal[variables[place]],
      products: (own: readonly number[], others: readonly number[]) =>
        gramForm?.products(own, others) ?? this.products(own, others),
    };
    return columns.runtime && this.factor.on(free, columns.runtime);
  }

  private products(own: readonly number[], others: readonly number[]): Float64Array {
    const { hessian, columns, h } = this;
    this.room ??= this.arena.zeros(4 * columns.rows);
    const means = own.map((column) => hessian.momentsOf(columns, column, h).mean);
    return columns.products(own, means, others, h, this.room);
  }

  review(): void {
    const { hessian, columns, set, step } = this;
    if (this.gramForm || this.reviews++ % REVIEW_PERIOD > 0) return;
    const gram = hessian.gramOf(columns, set, this.entries, this.h);
    if (!gram || !columns.runtime) return;
    this.gramForm = new GramForm(gram, set, columns.runtime, this.arena);
    for (let j = 0; j < step.length; j++) if (step[j] !== 0) this.gramForm.move(j, step[j]);
    // The price of a sample is more steps, each with two passes to evaluate it.
    if (gram.every > 1) hessian.work += 2 * this.entries;
  }

  slope(j: number): number {
    const { hessian, columns } = this;
    if (!hessian.isSampled || !this.gramForm) hessian.work += 2 * columns.entries(this.set[j]);
    if (this.gramForm) return this.gramForm.slope(j);
    return columns.dot(this.set[j], this.image) - hessian.total * this.means[j] * this.meanStep;
  }

  move(j: number, change: number): void {
    if (this.gramForm) {
      this.gramForm.move(j, change);
      return;
    }
    this.step[j] += change;
    this.columns.add(this.set[j], change, this.image, this.h);
    this.meanStep += change * this.means[j];
  }

  multiply(variables: Int32Array, d: Float64Array, out: Float64Array, mayBeRough: boolean): void {
    const { hessian, columns, set, scratch, means } = this;
    if (!hessian.isSampled || !this.gramForm) {
      hessian.work += (2 * this.entries * variables.length) / set.length;
    }
    if (this.gramForm) {
      this.gramForm.multiply(variables, d, out);
      return;
    }
    if (mayBeRough && this.rough?.multiply(variables, d, out)) return;
    const list = new Int32Array(variables.length);
    let mean = 0;
    for (let i = 0; i < list.length; i++) {
      list[i] = set[variables[i]];
      mean += d[i] * means[variables[i]];
    }
    const image = scratch.values.fill(0);
    const { curvatures } = hessian;
    columns.addAll(list, d, scratch);
    for (let row = 0; row < image.length; row++) image[row] = curvatures[row] * (image[row] - mean);
    columns.dots(list, scratch, out);
  }
}

/** Looking into a Gram matrix costs about a pass on short columns, so it is not done at each. */
const REVIEW_PERIOD = 4;

class GramForm {
  private readonly places: Int32Array;
  readonly size: number;
  /** Hs, and room for a direction, by the matrix's rows. */
  private readonly slopes: Block;
  private readonly direction: Block;

  constructor(
    private readonly gram: Gram,
    set: Int32Array,
    private readonly runtime: Runtime,
    arena: Arena,
  ) {
    this.places = set.map((column) => gram.places.get(column) as number);
    this.size = gram.places.size;
    this.slopes = arena.zeros(this.size);
    this.direction = arena.zeros(this.size);
  }

  slope(j: number): number {
    return this.slopes.values[this.places[j]];
  }

  move(j: number, change: number): void {
    this.runtime.routines.columnAdd(this.row(j), 0, this.size, 1, 0, this.slopes.address, change);
  }

  multiply(variables: Int32Array, d: Float64Array, out: Float64Array): void {
    const { places, direction, size } = this;
    const { columnDot } = this.runtime.routines;
    const spread = direction.values.fill(0);
    for (let i = 0; i < d.length; i++) spread[places[variables[i]]] = d[i];
    for (let i = 0; i < d.length; i++) {
      out[i] = columnDot(this.row(variables[i]), 0, size, 1, 0, direction.address);
    }
  }

  products(own: readonly number[], others: readonly number[]): Float64Array {
    const { places, stride, matrix } = this.gram;
    const { values } = matrix as Block;
    const out = new Float64Array(4 * others.length);
    for (const [k, column] of own.entries()) {
      const start = stride * (places.get(column) as number);
      for (let at = 0; at < others.length; at++) {
        out[4 * at + k] = values[start + (places.get(others[at]) as number)];
      }
    }
    return out;
  }

  private row(j: number): number {
    return (this.gram.matrix as Block).address + 8 * this.gram.stride * this.places[j];
  }
}
