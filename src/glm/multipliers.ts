// The method of multipliers for f(w) + Σ t|w|. Each round minimises f plus the penalty's Moreau
// envelope, then sets y ← clip(y + ρw/t). Soft thresholding at the end gives zeros that are exact.
import type { Budget } from '../core/budget.js';
import { PRECISIONS } from '../core/precision.js';
import { Scope } from '../core/scope.js';
import type { Settings } from '../solver/options.js';
import type { Coefficients, Fit } from './data.js';
import type { Datafit, Subproblem } from './datafit.js';
import { norm } from './host-rows.js';
import { L1Penalty } from './penalties.js';

export interface L1Start {
  readonly point: Coefficients;
  /** Of f, at the point. */
  readonly gradient: Float64Array;
  readonly thresholds: Float64Array;
  /** Of f, along a typical weight. */
  readonly curvature: number;
  /** The norm of the least subgradient at the point, and the one to reach; 0 for the best possible. */
  readonly error: number;
  readonly goal: number;
}

/** In units of f's curvature. A larger ρ makes the multipliers settle sooner, and each round harder. */
const RHO = { growth: 3, most: 300 };
/** Divisors of a round's tolerance. It follows the multipliers' move, which undoes any finer work. */
const TIGHTENING = { first: 4, least: 3, most: 100, belowMove: 10 };
/** Only a guard: by then the tolerance has fallen by 3⁶⁰, far past any precision. */
const MOST_ROUNDS = 60;
/** These keep ρ/t and t²/ρ in float32's range. */
const LEAST_THRESHOLD = { relative: 1e-15, absolute: 1e-30 };

const clip = (value: number): number => Math.min(Math.max(value, -1), 1);

export async function minimizeWithL1<V>(
  datafit: Datafit<V>,
  { X, penalties }: Subproblem<V>,
  start: L1Start,
  settings: Settings,
  budget: Budget,
): Promise<Fit> {
  const { device } = datafit;
  const { gradient, curvature, goal, error } = start;
  const { xTolerance } = PRECISIONS[device.precision];
  const least = Math.max(LEAST_THRESHOLD.relative * error, LEAST_THRESHOLD.absolute);
  const thresholds = start.thresholds.map((t) => Math.max(t, least));
  const l1 = new L1Penalty(thresholds);
  let { point } = start;
  let y = thresholds.map((t, j) => Math.sign(point.weights[j]) || clip(-gradient[j] / t));
  let tolerance = error / TIGHTENING.first;
  let rho = curvature;
  for (let round = 1; ; round++) {
    const size = norm(Float64Array.from(point.weights)) + l1.subgradientNorm(y) / curvature;
    // Near rounding, the solver's own termination is safer than a tolerance.
    const isFinal = goal === 0 && tolerance <= xTolerance * curvature * size;
    const gradientTolerance = isFinal ? undefined : tolerance;
    const inner = { ...settings, gradientTolerance, relativeGradientTolerance: undefined };
    const scope = new Scope(device);
    let fit: Fit;
    try {
      const smoothed = { X, penalties: [...penalties, l1.envelope(device, scope, y, rho)] };
      fit = await datafit.minimize(smoothed, point, inner, budget);
    } finally {
      scope.dispose();
    }
    // The tolerance of a round is ours, so missing it by rounding is no failure.
    const status = fit.result.status === 'precision-limit' ? 'converged' : fit.result.status;
    const old = y;
    y = thresholds.map((t, j) => clip((rho * fit.weights[j]) / t + old[j]));
    const moves = thresholds.map((t, j) => t * (y[j] - old[j]));
    const move = norm(moves);
    const isDone = isFinal
      ? move / rho <= (xTolerance / TIGHTENING.belowMove) * size
      : Math.max(move, tolerance) <= goal;
    if (isDone || status !== 'converged' || round === MOST_ROUNDS) {
      const weights = moves.map((m, j) => (Math.abs(y[j]) < 1 ? 0 : fit.weights[j] - m / rho));
      return { ...fit, weights, result: { ...fit.result, status } };
    }
    point = fit;
    const wanted = Math.min(tolerance / TIGHTENING.least, move / TIGHTENING.belowMove);
    tolerance = Math.max(goal, tolerance / TIGHTENING.most, wanted);
    rho = Math.min(rho * RHO.growth, RHO.most * curvature);
  }
}
