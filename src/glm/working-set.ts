import type { Budget } from '../core/budget.js';
import { PRECISIONS } from '../core/precision.js';
import type { Termination } from '../core/result.js';
import { Scope } from '../core/scope.js';
import type { Settings } from '../solver/options.js';
import { minimumFound, toleranceMet, toleranceOutOfReach } from '../solver/termination/messages.js';
import { mappedRidge } from './coordinates.js';
import type { Coefficients, Fit } from './data.js';
import type { Datafit } from './datafit.js';
import { diagonalRows, repeatEach, selectColumns } from './host-rows.js';
import { minimizeWithL1 } from './multipliers.js';
import { L1Penalty } from './penalties.js';
import type { Coordinates } from './standardize.js';

/** Fewer would save little beside a round's pass over all of X. */
const FIRST_COLUMNS = 256;
/** While columns are still joining, a round only has to shrink the error by this factor. */
const ROUGH = 0.02;

/** How far a point is from meeting the KKT conditions. */
interface KktViolation {
  /** For each column, the largest entry of the least subgradient. */
  readonly columns: Float64Array;
  /** The norm of that subgradient, in the scaled variables and in the original ones. */
  readonly norm: number;
  readonly gradientNorm: number;
}

/** A fit with an l1 penalty, on a set of columns that grows until no other violates the KKT conditions. */
export class WorkingSet<V> {
  private readonly columns = new Set<number>();
  private readonly l1: L1Penalty;

  constructor(
    private readonly datafit: Datafit<V>,
    private readonly coordinates: Coordinates,
    private readonly strength: { l2: number; l1: number; curvature: number },
    private readonly settings: Settings,
    private readonly budget: Budget,
  ) {
    const thresholds = (coordinates.toWeights.values as Float64Array).map((t) => t * strength.l1);
    this.l1 = new L1Penalty(repeatEach(thresholds, datafit.width));
  }

  async fit(scope: Scope<V>, start: Coefficients): Promise<Fit> {
    const { datafit, coordinates } = this;
    const penalties = mappedRidge(datafit, scope, coordinates.toWeights, this.strength.l2);
    const whole = { X: scope.own(datafit.device.matrix(coordinates.X)), penalties };
    const precision = PRECISIONS[datafit.device.precision];
    const { gradientTolerance: absolute, relativeGradientTolerance: relative } = this.settings;
    let point = start;
    let failure: Termination | undefined;
    let wasExact = false;
    let tolerance: number | undefined;
    for (;;) {
      const { value, gradient } = await datafit.evaluate(whole, point);
      const violation = this.violation(point, gradient);
      const { gradientNorm } = violation;
      if (absolute !== undefined || relative !== undefined) {
        tolerance ??= Math.max(absolute ?? 0, (relative ?? 0) * gradientNorm);
      }
      const isComplete = this.grow(point, violation.columns) === 0;
      let termination = failure;
      if (tolerance !== undefined && gradientNorm <= tolerance) {
        termination = toleranceMet(gradientNorm, tolerance);
      } else if (wasExact && isComplete) {
        termination ??=
          tolerance === undefined
            ? minimumFound(gradientNorm, precision)
            : toleranceOutOfReach(gradientNorm, tolerance, precision);
      }
      if (termination) {
        const { status, message } = termination;
        const { iterations, functionEvaluations, gradientEvaluations } = this.budget;
        const end = { value: value + this.l1.value(point.weights), gradientNorm, status, message };
        const counts = { iterations, functionEvaluations, gradientEvaluations };
        return { ...point, result: { ...end, converged: status === 'converged', ...counts } };
      }
      const { result, ...next } = await this.solve(point, gradient, violation.norm, isComplete);
      point = next;
      failure = result.status === 'converged' ? undefined : result;
      wasExact = isComplete;
    }
  }

  private violation({ weights }: Coefficients, gradient: Coefficients): KktViolation {
    const { width } = this.datafit;
    const { centre, fromWeights } = this.coordinates;
    const columns = new Float64Array(centre.length);
    let squares = gradient.intercept.reduce((sum, slope) => sum + slope * slope, 0);
    let originalSquares = squares;
    for (let column = 0, at = 0; column < centre.length; column++) {
      for (let k = 0; k < width; k++, at++) {
        const least = this.l1.leastSubgradient(at, weights[at], gradient.weights[at]);
        if (least === 0 && weights[at] === 0) continue;
        columns[column] = Math.max(columns[column], Math.abs(least));
        squares += least * least;
        originalSquares +=
          (least * fromWeights.values[column] + centre[column] * gradient.intercept[k]) ** 2;
      }
    }
    return { columns, norm: Math.sqrt(squares), gradientNorm: Math.sqrt(originalSquares) };
  }

  /** Adds the columns in use, and at most doubles the set with the worst violators. Counts them. */
  private grow({ weights }: Coefficients, violations: Float64Array): number {
    const { columns } = this;
    const before = columns.size;
    for (let at = 0; at < weights.length; at++) {
      if (weights[at] !== 0) columns.add(Math.floor(at / this.datafit.width));
    }
    const waiting: number[] = [];
    for (let column = 0; column < violations.length; column++) {
      if (violations[column] > 0 && !columns.has(column)) waiting.push(column);
    }
    waiting.sort((a, b) => violations[b] - violations[a]);
    for (const column of waiting.slice(0, Math.max(FIRST_COLUMNS, before))) columns.add(column);
    // The intercept is fitted even if no weight is.
    if (columns.size === 0) columns.add(0);
    return columns.size - before;
  }

  private async solve(
    point: Coefficients,
    gradient: Coefficients,
    error: number,
    isExact: boolean,
  ): Promise<Fit> {
    const { datafit, settings, budget } = this;
    const { device, width } = datafit;
    const { l1, l2, curvature } = this.strength;
    const { X, toWeights } = this.coordinates;
    const scales = toWeights.values;
    const columns = [...this.columns].sort((a, b) => a - b);
    const places = columns.flatMap((j) => Array.from({ length: width }, (_, k) => j * width + k));
    const pick = (values: ArrayLike<number>, indices = places): Float64Array =>
      Float64Array.from(indices, (index) => values[index]);
    const scope = new Scope(device);
    try {
      const subproblem = {
        X: scope.own(device.matrix(selectColumns(X, columns))),
        penalties: mappedRidge(datafit, scope, diagonalRows(pick(scales, columns)), l2),
      };
      const start = {
        point: { ...point, weights: pick(point.weights) },
        gradient: pick(gradient.weights),
        thresholds: pick(this.l1.thresholds),
        curvature,
        error,
        goal: isExact ? 0 : ROUGH * error,
      };
      const part = await minimizeWithL1(datafit, subproblem, start, settings, budget);
      const weights = new Float64Array(point.weights.length);
      for (const [index, place] of places.entries()) weights[place] = part.weights[index];
      for (const j of width > 1 ? columns : []) {
        shiftToLeastPenalty(weights.subarray(j * width, (j + 1) * width), l1, l2 * scales[j]);
      }
      return { ...part, weights };
    } finally {
      scope.dispose();
    }
  }
}

/** Softmax ignores a shift common to a column's classes, so a weak penalty is slow to find it. */
function shiftToLeastPenalty(weights: Float64Array, l1: number, l2: number): void {
  const count = weights.length;
  const mean = weights.reduce((sum, weight) => sum + weight) / count;
  const sorted = weights.slice().sort();
  // The penalty is convex in the shift: pass the weights in order until its slope turns positive.
  let shift = -Infinity;
  for (let below = 0; below <= count; below++) {
    const l1Slope = l1 * (2 * below - count);
    const level = l1Slope === 0 && l2 === 0 ? 0 : mean - l1Slope / (l2 * count);
    shift = Math.max(shift, Math.min(level, sorted[below] ?? Infinity));
    if (below === count || level <= sorted[below]) break;
  }
  for (let k = 0; k < count; k++) weights[k] -= shift;
}
