import { PRECISIONS } from '../core/precision.js';
import type { Termination } from '../core/result.js';
import type { Settings } from '../solver/options.js';
import { minimumFound, toleranceMet, toleranceOutOfReach } from '../solver/termination/messages.js';
import { type DataTerm, type Fit, repeatEach } from './data-term.js';
import type { Coefficients } from './device.js';
import { Holdings } from './holdings.js';
import { diagonalRows, selectColumns } from './host-rows.js';
import { minimizeWithL1 } from './multipliers.js';
import { Rounds } from './rounds.js';
import type { Coordinates } from './standardize.js';
import { mappedRidge } from './variants.js';

const FIRST_COLUMNS = 256;
/** While columns are still joining, a round only has to shrink the error by this factor. */
const ROUGH = 0.02;

/** How far a point is from meeting the conditions for a minimum. */
interface Standing {
  readonly value: number;
  readonly gradient: ArrayLike<number>;
  /** For each column, the largest entry of the least subgradient. */
  readonly violations: Float64Array;
  /** The norm of that subgradient, here and in the caller's variables. */
  readonly norm: number;
  readonly gradientNorm: number;
}

/** A fit with an l1 penalty, on a working set that grows until no other column wants to join it. */
export class Lasso<V> {
  private readonly rounds: Rounds;
  private readonly working = new Set<number>();
  /** The penalty on each column, in these coordinates. */
  private readonly thresholds: Float64Array;

  constructor(
    private readonly term: DataTerm<V>,
    private readonly coordinates: Coordinates,
    private readonly strength: { l2: number; l1: number; curvature: number },
    private readonly settings: Settings,
  ) {
    this.rounds = new Rounds(settings);
    this.thresholds = (coordinates.toWeights.values as Float64Array).map((t) => t * strength.l1);
  }

  async fit(holdings: Holdings<V>, start: Coefficients): Promise<Fit> {
    const { term, coordinates } = this;
    const penalties = mappedRidge(holdings, coordinates.toWeights, this.strength.l2, term.width);
    const whole = { X: holdings.matrix(coordinates.X), penalties };
    const { gradientTolerance: absolute, relativeGradientTolerance: relative } = this.settings;
    let point = start;
    let last: { termination: Termination; isExact: boolean } | undefined;
    let tolerance: number | undefined;
    for (;;) {
      const standing = this.judge(point, await term.evaluate(whole, point));
      const { value, gradientNorm } = standing;
      if (absolute !== undefined || relative !== undefined) {
        tolerance ??= Math.max(absolute ?? 0, (relative ?? 0) * gradientNorm);
      }
      const joined = this.enlist(point, standing.violations);
      let termination = last?.termination.status === 'converged' ? undefined : last?.termination;
      if (last?.isExact && joined === 0 && !termination) {
        const precision = PRECISIONS[term.device.precision];
        termination =
          tolerance === undefined
            ? minimumFound(gradientNorm, precision)
            : toleranceOutOfReach(gradientNorm, tolerance, precision);
      }
      if (tolerance !== undefined && gradientNorm <= tolerance) {
        termination = toleranceMet(gradientNorm, tolerance);
      }
      if (termination)
        return { ...point, result: this.rounds.result({ value, gradientNorm, ...termination }) };
      const isExact = joined === 0;
      const round = await this.solveWorkingSet(point, standing, isExact);
      point = round.point;
      last = { termination: round.termination, isExact };
    }
  }

  private judge(
    { weights }: Coefficients,
    { value, gradient }: { value: number; gradient: Coefficients },
  ): Standing {
    const { width } = this.term;
    const { centre, fromWeights } = this.coordinates;
    const violations = new Float64Array(centre.length);
    let squares = gradient.intercept.reduce((sum, slope) => sum + slope * slope, 0);
    let callersSquares = squares;
    let penalty = 0;
    for (let column = 0, at = 0; column < centre.length; column++) {
      const threshold = this.thresholds[column];
      for (let k = 0; k < width; k++, at++) {
        const slope = gradient.weights[at];
        if (weights[at] === 0 && Math.abs(slope) <= threshold) continue;
        const least = slope + threshold * Math.sign(weights[at] || -slope);
        violations[column] = Math.max(violations[column], Math.abs(least));
        penalty += threshold * Math.abs(weights[at]);
        squares += least * least;
        callersSquares +=
          (least * fromWeights.values[column] + centre[column] * gradient.intercept[k]) ** 2;
      }
    }
    return {
      value: value + penalty,
      gradient: gradient.weights,
      violations,
      norm: Math.sqrt(squares),
      gradientNorm: Math.sqrt(callersSquares),
    };
  }

  /** Adds the columns in use, and at most doubles the set with the worst violators. */
  private enlist({ weights }: Coefficients, violations: Float64Array): number {
    const { working } = this;
    const before = working.size;
    for (let at = 0; at < weights.length; at++) {
      if (weights[at] !== 0) working.add(Math.floor(at / this.term.width));
    }
    const waiting: number[] = [];
    for (let column = 0; column < violations.length; column++) {
      if (violations[column] > 0 && !working.has(column)) waiting.push(column);
    }
    waiting.sort((a, b) => violations[b] - violations[a]);
    for (const column of waiting.slice(0, Math.max(FIRST_COLUMNS, before))) working.add(column);
    // The intercept is fitted even if no weight is.
    if (working.size === 0) working.add(0);
    return working.size - before;
  }

  private solveWorkingSet(
    point: Coefficients,
    { gradient, norm }: Standing,
    isExact: boolean,
  ): Promise<{ point: Coefficients; termination: Termination }> {
    const { term, coordinates, strength, rounds } = this;
    const columns = [...this.working].sort((a, b) => a - b);
    const places = columns.flatMap((column) =>
      Array.from({ length: term.width }, (_, k) => column * term.width + k),
    );
    const pick = (values: ArrayLike<number>, indices: number[]): Float64Array =>
      Float64Array.from(indices, (index) => values[index]);
    return Holdings.during(term.device, async (holdings) => {
      const T = diagonalRows(pick(coordinates.toWeights.values, columns));
      const variant = {
        X: holdings.matrix(selectColumns(coordinates.X, columns)),
        penalties: mappedRidge(holdings, T, strength.l2, term.width),
      };
      const part = await minimizeWithL1(term, variant, {
        start: { ...point, weights: pick(point.weights, places) },
        gradient: pick(gradient, places),
        thresholds: repeatEach(pick(this.thresholds, columns), term.width),
        curvature: strength.curvature,
        error: norm,
        goal: isExact ? 0 : ROUGH * norm,
        rounds,
      });
      const weights = new Float64Array(point.weights.length);
      for (const [index, place] of places.entries()) weights[place] = part.weights[index];
      for (const column of term.width > 1 ? columns : []) {
        const ofClasses = weights.subarray(column * term.width, (column + 1) * term.width);
        shiftToLeastPenalty(
          ofClasses,
          strength.l1,
          strength.l2 * coordinates.toWeights.values[column],
        );
      }
      return { point: { weights, intercept: part.intercept }, termination: part.termination };
    });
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
