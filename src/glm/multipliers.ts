// The method of multipliers for f(w) + Σ t|w|. Each round minimises a smooth function with the
// usual solver, then moves the multipliers y. Soft thresholding gives zeros that are exact.
import { PRECISIONS } from '../core/precision.js';
import type { Termination } from '../core/result.js';
import type { DataTerm, Variant } from './data-term.js';
import type { Coefficients } from './device.js';
import { Holdings } from './holdings.js';
import { roundedL1 } from './penalties.js';
import type { Rounds } from './rounds.js';

export interface L1Problem {
  readonly start: Coefficients;
  /** Of f, at the start. */
  readonly gradient: Float64Array;
  readonly thresholds: Float64Array;
  /** Of f, along a typical weight. */
  readonly curvature: number;
  /** The norm of the least subgradient at the start, and the one to reach; 0 for the best possible. */
  readonly error: number;
  readonly goal: number;
  readonly rounds: Rounds;
}

/** A stiffer ρ makes the multipliers settle sooner, and each round harder. */
const STIFFENING = 3;
const STIFFEST = 300;
const MOST_ROUNDS = 60;
/** Keeps ρ/t and t²/ρ in float32's range. */
const LEAST_THRESHOLD = 1e-15;

const norm = (values: Float64Array): number =>
  Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
const clip = (value: number): number => Math.min(Math.max(value, -1), 1);

export async function minimizeWithL1<V>(
  term: DataTerm<V>,
  variant: Variant<V>,
  problem: L1Problem,
): Promise<Coefficients & { termination: Termination }> {
  const { start, gradient, curvature, goal, error } = problem;
  const { xTolerance } = PRECISIONS[term.device.precision];
  const thresholds = problem.thresholds.map((t) => Math.max(t, LEAST_THRESHOLD * error, 1e-30));
  let multipliers = thresholds.map((t, j) => Math.sign(start.weights[j]) || clip(-gradient[j] / t));
  let point = start;
  let tolerance = error / 4;
  let rho = curvature;
  for (let round = 1; ; round++) {
    const pull = norm(thresholds.map((t, j) => t * multipliers[j]));
    const size = norm(Float64Array.from(point.weights)) + pull / curvature;
    // Near rounding, the solver's own verdict is safer than a tolerance.
    const isFinal = goal === 0 && tolerance <= xTolerance * curvature * size;
    const fit = await Holdings.during(term.device, (holdings) => {
      const penalty = roundedL1(term.device, {
        thresholds: holdings.vector(thresholds),
        steepness: holdings.vector(thresholds.map((t) => rho / t)),
        heights: holdings.vector(thresholds.map((t) => (t * t) / rho)),
        corners: holdings.vector(multipliers.map((y) => -y)),
        offset: -(pull * pull) / (2 * rho),
      });
      const smoothed = { ...variant, penalties: [...variant.penalties, penalty] };
      const tolerances = {
        gradientTolerance: isFinal ? undefined : tolerance,
        relativeGradientTolerance: undefined,
      };
      return problem.rounds.play((left) =>
        term.minimize(smoothed, point, { ...left, ...tolerances }),
      );
    });
    const { status, message } = fit.result;
    // The tolerance of a round is ours, so missing it by rounding is no failure.
    const termination = {
      status: status === 'precision-limit' ? 'converged' : status,
      message,
    } as const;
    const old = multipliers;
    multipliers = thresholds.map((t, j) => clip((rho * fit.weights[j]) / t + old[j]));
    const moves = thresholds.map((t, j) => t * (multipliers[j] - old[j]));
    const change = norm(moves);
    const isDone = isFinal
      ? change / rho <= (xTolerance / 10) * size
      : Math.max(change, tolerance) <= goal;
    if (isDone || termination.status !== 'converged' || round === MOST_ROUNDS) {
      const weights = moves.map((move, j) =>
        Math.abs(multipliers[j]) < 1 ? 0 : fit.weights[j] - move / rho,
      );
      return { weights, intercept: fit.intercept, termination };
    }
    point = fit;
    tolerance = Math.max(goal, tolerance / 100, Math.min(tolerance / 3, change / 10));
    rho = Math.min(rho * STIFFENING, STIFFEST * curvature);
  }
}
