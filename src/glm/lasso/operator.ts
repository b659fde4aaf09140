// The Hessian on one working set, applied through its columns or through their Gram matrix.
import type { Columns } from './columns.js';
import type { FaceFactor, Preconditioner } from './face-factor.js';
import { GramForm } from './gram-form.js';
import type { Hessian } from './hessian.js';
import type { Arena, Block } from './memory.js';
import { ROUGH_SPEED, RoughProduct } from './rough-product.js';

/** A matrix H, and its product with a step s that is built up from 0. */
export interface Operator {
  readonly diagonal: Float64Array;
  /** (Hs)ⱼ */
  slope(j: number): number;
  /** sⱼ += change */
  move(j: number, change: number): void;
  /** `slope` and `move` for many variables at once, in order. */
  slopes(variables: Int32Array): Float64Array;
  moveAll(variables: Int32Array, changes: Float64Array): void;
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
    hessian.measure(columns, set, this.h);
    this.means = this.step.map((_, j) => hessian.momentsOf(set[j]).mean);
    this.diagonal = this.step.map((_, j) => hessian.momentsOf(set[j]).diagonal);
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
    const means = own.map((column) => hessian.momentsOf(column).mean);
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

  slopes(variables: Int32Array): Float64Array {
    const { hessian, columns, means, gramForm } = this;
    this.countWork(variables.length);
    if (gramForm) return Float64Array.from(variables, (j) => gramForm.slope(j));
    const slopes = columns.dots(this.columnsOf(variables), this.image);
    const centring = hessian.total * this.meanStep;
    for (let i = 0; i < slopes.length; i++) slopes[i] -= centring * means[variables[i]];
    return slopes;
  }

  moveAll(variables: Int32Array, changes: Float64Array): void {
    const { gramForm, scratch, step, means } = this;
    if (gramForm) {
      gramForm.moveAll(variables, changes);
      return;
    }
    for (let i = 0; i < changes.length; i++) {
      step[variables[i]] += changes[i];
      this.meanStep += changes[i] * means[variables[i]];
    }
    const [margins, image] = [scratch.values.fill(0), this.image.values];
    const { curvatures } = this.hessian;
    this.columns.addAll(this.columnsOf(variables), changes, scratch);
    for (let row = 0; row < image.length; row++) image[row] += curvatures[row] * margins[row];
  }

  multiply(variables: Int32Array, d: Float64Array, out: Float64Array, mayBeRough: boolean): void {
    const { hessian, columns, scratch, means } = this;
    this.countWork(variables.length);
    if (this.gramForm) {
      this.gramForm.multiply(variables, d, out);
      return;
    }
    if (mayBeRough && this.rough?.multiply(variables, d, out)) return;
    const list = this.columnsOf(variables);
    let mean = 0;
    for (let i = 0; i < list.length; i++) mean += d[i] * means[variables[i]];
    const image = scratch.values.fill(0);
    const { curvatures } = hessian;
    columns.addAll(list, d, scratch);
    for (let row = 0; row < image.length; row++) image[row] = curvatures[row] * (image[row] - mean);
    columns.dots(list, scratch, out);
  }

  private columnsOf(variables: Int32Array): Int32Array {
    const list = new Int32Array(variables.length);
    for (let i = 0; i < list.length; i++) list[i] = this.set[variables[i]];
    return list;
  }

  /** Two passes over this many of the columns. */
  private countWork(count: number): void {
    const { hessian, set } = this;
    if (!hessian.isSampled || !this.gramForm)
      hessian.work += (2 * this.entries * count) / set.length;
  }
}

/** Looking into a Gram matrix costs about a pass on short columns, so it is not done at each. */
const REVIEW_PERIOD = 4;
