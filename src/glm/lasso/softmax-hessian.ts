// The Hessian of the softmax loss on a working set. A row adds s(diag(p) − ppᵀ) ⊗ xxᵀ, for its
// weight s and probabilities p. The variables go class by class: each column less its mean under
// that class's curvatures, and then the intercept.
import type { Columns } from './columns.js';
import { Hessian } from './hessian.js';
import type { Arena, Block } from './memory.js';
import type { Operator } from './operator.js';
import { totals } from './problem.js';

/** Each has an entry for each row. */
export interface ClassTerms {
  readonly probabilities: Float64Array;
  /** At least s·p(1 − p). */
  readonly curvatures: Float64Array;
}

export class SoftmaxHessian implements Operator {
  readonly diagonal: Float64Array;
  readonly means: Float64Array;
  /** The variables of a class. */
  readonly length: number;
  private readonly totals: number[] = [];
  /** The step's change in each class's margins, but for a constant that is still to be added. */
  private readonly margins: Block[];
  private readonly constants: Float64Array;
  /** Σ p·(change in margin), over all the classes but the current one. */
  private readonly others: Float64Array;
  /** The class being swept: its curvatures, and the change in its slopes with their sum. */
  private current = 0;
  private readonly h: Block;
  private readonly image: Block;
  private imageSum = 0;
  private readonly directions: Block[];

  constructor(
    private readonly classes: readonly ClassTerms[],
    private readonly sampleWeights: Float64Array,
    private readonly columns: Columns,
    private readonly set: Int32Array,
    intercept: boolean,
    arena: Arena,
  ) {
    const vector = (): Block => arena.zeros(columns.rows);
    [this.h, this.image] = [vector(), vector()];
    [this.margins, this.directions] = [classes.map(vector), classes.map(vector)];
    this.others = new Float64Array(columns.rows);
    this.constants = new Float64Array(classes.length);
    this.length = set.length + Number(intercept);
    this.diagonal = new Float64Array(classes.length * this.length);
    this.means = new Float64Array(this.diagonal.length);
    for (const [k, { curvatures }] of classes.entries()) {
      const hessian = new Hessian(curvatures, intercept);
      this.totals.push(hessian.total);
      this.h.values.set(curvatures);
      hessian.measure(columns, set, this.h);
      for (let j = 0; j < this.length; j++) {
        // The intercept's column is taken as an empty one, less a mean of −1.
        const { mean, diagonal } =
          j < set.length ? hessian.momentsOf(set[j]) : { mean: -1, diagonal: hessian.total };
        this.means[k * this.length + j] = mean;
        this.diagonal[k * this.length + j] = diagonal;
      }
    }
    this.h.values.set(classes[0].curvatures);
  }

  review(): void {}

  slope(variable: number): number {
    const j = this.turnTo(variable);
    const [mean, constant] = [this.means[variable], this.constants[this.current]];
    const total = this.totals[this.current];
    if (j === this.set.length) return this.imageSum + total * constant;
    return this.columns.dot(this.set[j], this.image) - mean * this.imageSum;
  }

  slopes(variables: Int32Array): Float64Array {
    return Float64Array.from(variables, (variable) => this.slope(variable));
  }

  moveAll(variables: Int32Array, changes: Float64Array): void {
    for (let i = 0; i < changes.length; i++) this.move(variables[i], changes[i]);
  }

  move(variable: number, change: number): void {
    const j = this.turnTo(variable);
    const { current, columns, set } = this;
    this.constants[current] -= change * this.means[variable];
    if (j === set.length) return;
    columns.add(set[j], change, this.image, this.h);
    columns.add(set[j], change, this.margins[current]);
    this.imageSum += change * this.means[variable] * this.totals[current];
  }

  multiply(variables: Int32Array, d: Float64Array, out: Float64Array): void {
    const { columns, set, length, means, directions, classes } = this;
    const mixed = new Float64Array(columns.rows);
    let end = 0;
    const parts = classes.map(({ probabilities }, k) => {
      const start = end;
      let constant = 0;
      for (; end < d.length && variables[end] < (k + 1) * length; end++) {
        constant -= d[end] * means[variables[end]];
      }
      const own = variables.subarray(start, end).filter((at) => at - k * length < set.length);
      const list = own.map((at) => set[at - k * length]);
      directions[k].values.fill(constant);
      columns.addAll(list, d.subarray(start, start + list.length), directions[k]);
      addProducts(mixed, 1, probabilities, directions[k].values);
      return { start, end, list };
    });
    for (const [k, { start, end, list }] of parts.entries()) {
      const { values } = directions[k];
      const { probabilities, curvatures } = classes[k];
      let sum = 0;
      for (let row = 0; row < values.length; row++) {
        const others = mixed[row] - probabilities[row] * values[row];
        const coupling = this.sampleWeights[row] * probabilities[row] * others;
        values[row] = curvatures[row] * values[row] - coupling;
        sum += values[row];
      }
      out.fill(0, start, end);
      columns.dots(list, directions[k], out.subarray(start));
      for (let i = start; i < end; i++) out[i] -= means[variables[i]] * sum;
    }
  }

  /** Makes a variable's class the current one, and gives its place in that. */
  private turnTo(variable: number): number {
    const k = Math.floor(variable / this.length);
    const { current, classes, margins, others, constants } = this;
    if (k !== current) {
      const left = margins[current].values;
      for (let row = 0; row < left.length; row++) left[row] += constants[current];
      constants[current] = 0;
      addProducts(others, 1, classes[current].probabilities, left);
      addProducts(others, -1, classes[k].probabilities, margins[k].values);
      const { probabilities, curvatures } = classes[k];
      const [image, own] = [this.image.values, margins[k].values];
      for (let row = 0; row < image.length; row++) {
        const coupling = this.sampleWeights[row] * probabilities[row] * others[row];
        image[row] = curvatures[row] * own[row] - coupling;
      }
      this.imageSum = totals(image).sum;
      this.h.values.set(curvatures);
      this.current = k;
    }
    return variable - k * this.length;
  }
}

function addProducts(sums: Float64Array, sign: number, a: Float64Array, b: Float64Array): void {
  for (let row = 0; row < sums.length; row++) sums[row] += sign * a[row] * b[row];
}
