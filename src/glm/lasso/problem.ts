// The caller's objective in float64, and how far a point is from its optimality (KKT) conditions.
import { PRECISIONS } from '../../core/precision.js';
import { Scope } from '../../core/scope.js';
import type { Device, RowLosses } from '../../device/contract.js';
import { float64Device } from '../../device/float64/index.js';
import { rowLosses } from '../../device/losses.js';
import type { Floats } from '../../device/rows.js';
import type { Response } from '../data.js';
import type { Columns } from './columns.js';
import type { Fold } from './folds.js';
import type { Arena, Block } from './memory.js';
import type { Penalty } from './penalty.js';

/** Coefficients that are zero outside a set of columns. */
export interface Place {
  readonly set: Int32Array;
  readonly penalty: Penalty;
  /** [set, width] */
  readonly weights: Float64Array;
  /** For the shifted columns. */
  readonly intercept: Float64Array;
}

export interface Trial extends Place {
  /** [rows, width], as are the slopes of each row's loss. A row of weight 0 has zeros. */
  readonly margins: Float64Array;
  readonly slopes: Floats;
  readonly value: number;
  /** The rounding error in the value. */
  readonly noise: number;
}

export interface Point extends Trial {
  /** Of the loss. */
  readonly gradient: Float64Array;
  readonly interceptGradient: Float64Array;
  /** For each weight, the size of the slopes that have to cancel: its penalty's, or else its rows'. */
  readonly scales: Float64Array;
  readonly interceptScales: Float64Array;
  /** The largest least subgradient over its scale, on the set and the intercept. */
  readonly error: number;
  /** The squared norm of those subgradients, in the caller's variables. */
  readonly squaredNorm: number;
}

/** How many roundings a sum is taken to have gathered. */
const ULPS = 16;

export class Problem<V> {
  readonly width: number;
  readonly epsilon: number;
  /** For each class, the weighted slopes of the last point measured. */
  readonly residuals: Block[];
  readonly columns: Columns;
  /** The sample weights, for the kernels. */
  readonly rowWeights: Block;
  private readonly scratch: Block;
  private measured?: Floats;

  constructor(
    readonly device: Device<V>,
    readonly fold: Fold,
    readonly response: Response<V>,
    readonly sampleWeights: Float64Array,
    readonly arena: Arena,
  ) {
    const { columns } = fold;
    this.columns = columns;
    this.rowWeights = arena.zeros(columns.rows);
    this.rowWeights.values.set(sampleWeights);
    this.width = response.width;
    const isCustom = typeof response.formula === 'function';
    this.epsilon = ULPS * PRECISIONS[isCustom ? device.precision : 'float64'].epsilon;
    this.scratch = arena.zeros(columns.rows);
    this.residuals = Array.from({ length: this.width }, () => arena.zeros(columns.rows));
  }

  async evaluate(place: Place): Promise<Trial> {
    const { sampleWeights, width } = this;
    const margins = this.margins(place);
    const { values, slopes } = await this.rowLosses(margins);
    const penalty = place.penalty.value(place.weights, width);
    let [value, lost, size] = [penalty, 0, penalty];
    for (let row = 0; row < sampleWeights.length; row++) {
      const weight = sampleWeights[row];
      if (weight === 0) {
        for (let at = row * width; at < (row + 1) * width; at++) slopes[at] = 0;
        continue;
      }
      // Kahan's sum, so that the noise does not grow with the rows.
      const term = weight * values[row] - lost;
      const sum = value + term;
      lost = sum - value - term;
      value = sum;
      size +=
        weight * (Math.abs(values[row]) + Math.abs(slopes[row * width] * margins[row * width]));
    }
    const { set, weights, intercept } = place;
    const noise = this.epsilon * size;
    return { set, penalty: place.penalty, weights, intercept, margins, slopes, value, noise };
  }

  /** Finds the gradient on the set, unless it is given. */
  measure(trial: Trial, known?: Float64Array): Point {
    const { columns, width, residuals } = this;
    const { set, penalty, weights } = trial;
    const gradient = known ?? new Float64Array(weights.length);
    const scales = new Float64Array(weights.length);
    const interceptGradient = new Float64Array(width);
    const interceptScales = new Float64Array(width);
    let [error, squaredNorm] = [0, 0];
    this.loadResiduals(trial);
    for (let k = 0; k < width; k++) {
      if (this.response.intercept) {
        const { sum, size } = totals(residuals[k].values);
        interceptGradient[k] = sum;
        interceptScales[k] = size;
        if (sum !== 0) error = Math.max(error, Math.abs(sum) / size);
        squaredNorm += sum * sum;
      }
      const slopes = known ? undefined : columns.dots(set, residuals[k]);
      for (let j = 0, at = k; j < set.length; j++, at += width) {
        if (slopes) gradient[at] = slopes[j];
        scales[at] =
          penalty.l1[j] + penalty.l2[j] * Math.abs(weights[at]) ||
          absoluteDot(columns, set[j], residuals[k].values);
        const least = penalty.subgradient(j, weights[at], gradient[at]);
        if (least !== 0) error = Math.max(error, Math.abs(least) / scales[at]);
        const unshifted = gradient[at] + columns.shift(set[j]) * interceptGradient[k];
        squaredNorm += penalty.subgradient(j, weights[at], unshifted) ** 2;
      }
    }
    return { ...trial, gradient, interceptGradient, scales, interceptScales, error, squaredNorm };
  }

  loadResiduals({ slopes }: Trial): void {
    if (this.measured === slopes) return;
    this.measured = slopes;
    const { sampleWeights, width } = this;
    for (const [k, { values }] of this.residuals.entries()) {
      for (let row = 0; row < values.length; row++) {
        values[row] = sampleWeights[row] * slopes[row * width + k];
      }
    }
  }

  /** The weighted ∂²ℓ/∂z² of each row in one class, from its slope. A caller's loss is taken to have 1. */
  curvatures({ margins, slopes }: Trial, k = 0): Float64Array {
    const { sampleWeights, width } = this;
    const { formula } = this.response;
    if (typeof formula === 'function' || formula.kind === 'squared') return sampleWeights;
    const curvatures = new Float64Array(sampleWeights.length);
    for (let row = 0; row < curvatures.length; row++) {
      const slope = Math.abs(slopes[row * width + k]);
      let curvature = slope * (1 - slope);
      if (formula.kind === 'poisson') curvature = Math.exp(margins[row]);
      else if (formula.kind === 'huber') curvature = slope < formula.delta ? 1 : 0;
      else if (formula.kind === 'squared-hinge') curvature = slope > 0 ? 2 : 0;
      curvatures[row] = sampleWeights[row] * Math.max(curvature, 0);
    }
    return curvatures;
  }

  /** Whether each least subgradient is within a share of its scale, or of what rounding explains. */
  isWithinRounding(point: Point, share: number): boolean {
    const { columns, width, epsilon, sampleWeights } = this;
    const { set, penalty, weights } = point;
    // exp(z) − y and its like are rounded even where z is 0.
    const unit = this.response.loss.isOfResidual ? 0 : 1;
    const sizes = new Float64Array(columns.rows);
    for (let at = 0; at < weights.length; at++) {
      if (weights[at] === 0) continue;
      columns.forEach(set[Math.floor(at / width)], (row, x) => {
        sizes[row] += Math.abs(x * weights[at]);
      });
    }
    for (let k = 0; k < width; k++) {
      const noise = this.curvatures(point, k).map((curvature, row) => {
        const at = row * width + k;
        const size = sizes[row] + Math.abs(point.intercept[k]) + Math.abs(point.margins[at]);
        const slope = sampleWeights[row] * Math.abs(point.slopes[at]);
        return epsilon * (slope + curvature * (size + unit));
      });
      const allowed = totals(noise).size + share * point.interceptScales[k];
      if (!(Math.abs(point.interceptGradient[k]) <= allowed)) return false;
      for (let j = 0, at = k; j < set.length; j++, at += width) {
        const least = penalty.subgradient(j, weights[at], point.gradient[at]);
        const excess = Math.abs(least) - share * point.scales[at];
        if (!(excess <= 0 || excess <= absoluteDot(columns, set[j], noise))) return false;
      }
    }
    return true;
  }

  private margins({ set, weights, intercept }: Place): Float64Array {
    const { columns, width, scratch, sampleWeights } = this;
    const { offsets } = this.response;
    const margins = new Float64Array(columns.rows * width);
    for (let k = 0; k < width; k++) {
      const sums = scratch.values.fill(intercept[k]);
      columns.addAll(
        set,
        width > 1 ? weights.filter((_, at) => at % width === k) : weights,
        scratch,
      );
      for (let row = 0; row < sums.length; row++) {
        if (sampleWeights[row] === 0) continue;
        margins[row * width + k] = offsets ? sums[row] + offsets[row] : sums[row];
      }
    }
    return margins;
  }

  private async rowLosses(margins: Float64Array): Promise<RowLosses<Floats>> {
    const { device } = this;
    const { formula, targets } = this.response;
    if (typeof formula !== 'function') return rowLosses(float64Device, formula, margins, targets);
    const scope = new Scope(device);
    try {
      const upload = (values: Floats): V => scope.adopt(device.upload(values));
      const losses = formula(upload(margins), upload(targets));
      const vectors = [scope.adopt(losses.values), scope.adopt(losses.slopes)];
      const [values, slopes] = await Promise.all(vectors.map((vector) => device.download(vector)));
      return { values, slopes: slopes.slice() };
    } finally {
      scope.dispose();
    }
  }
}

/** Σ vᵢ and Σ |vᵢ| */
export function totals(v: Float64Array): { sum: number; size: number } {
  let [sum, size] = [0, 0];
  for (let at = 0; at < v.length; at++) {
    sum += v[at];
    size += Math.abs(v[at]);
  }
  return { sum, size };
}

/** Σ |xᵢvᵢ| */
function absoluteDot(columns: Columns, column: number, v: Float64Array): number {
  let sum = 0;
  columns.forEach(column, (row, x) => {
    sum += Math.abs(x * v[row]);
  });
  return sum;
}
