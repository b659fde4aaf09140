// Checks the columns outside a working set, and chooses the next set.
import { Penalty, type Strengths } from './penalty.js';
import type { Point, Problem } from './problem.js';

/** A column whose slope is this share of its l1 may well be needed soon. */
const NEAR = 0.9;
/** Fewer newcomers would save little beside a round's pass over all of X. */
const FEWEST_JOINING = 64;

interface Candidate {
  readonly column: number;
  /** Its slope over its l1. Above 1 it violates the optimality conditions. */
  readonly score: number;
}

export interface Scan {
  readonly candidates: Candidate[];
  /** How many have an error above the target. */
  readonly violators: number;
  /** Of the least subgradient over all the columns and the intercept, in the caller's variables. */
  readonly gradientNorm: number;
}

/** How fast the loss falls as a weight leaves 0, in a direction that its bounds allow. */
export function pull({ bounds }: Strengths, column: number, slope: number): number {
  if (!bounds) return Math.abs(slope);
  return Math.max(bounds.upper[column] > 0 ? -slope : 0, bounds.lower[column] < 0 ? slope : 0);
}

export function scan<V>(
  problem: Problem<V>,
  strengths: Strengths,
  point: Point,
  target: number,
): Scan {
  const { columns, residuals, width } = problem;
  const { l1, penaltyFactor } = strengths;
  const outside = suspects(problem, strengths, point);
  const slopes = residuals.map((own) => columns.dots(outside, own));
  const candidates: Candidate[] = [];
  let violators = 0;
  let { squaredNorm } = point;
  for (let at = 0; at < outside.length; at++) {
    const column = outside[at];
    const threshold = penaltyFactor ? l1 * penaltyFactor[column] : l1;
    let score = 0;
    let largest = 0;
    for (let k = 0; k < width; k++) {
      const slope = slopes[k][at];
      score = Math.max(score, pull(strengths, column, slope) / threshold);
      largest = Math.max(largest, Math.abs(slope));
      const unshifted = slope + columns.shift(column) * point.interceptGradient[k];
      const excess = pull(strengths, column, unshifted) - threshold;
      if (excess > 0) squaredNorm += excess * excess;
    }
    problem.fold.screen.note(column, largest);
    if (score > NEAR) candidates.push({ column, score });
    if (score > 1 + target) violators++;
  }
  return { candidates, violators, gradientNorm: Math.sqrt(squaredNorm) };
}

/** The columns outside the set that screening does not clear. */
function suspects<V>(
  problem: Problem<V>,
  { l1, penaltyFactor }: Strengths,
  point: Point,
): Int32Array {
  const { columns, residuals } = problem;
  const { screen } = problem.fold;
  const { set } = point;
  problem.loadResiduals(point);
  const largest = screen.moveTo(residuals);
  const interceptSlope = Math.max(...point.interceptGradient.map(Math.abs));
  const leastFactor = penaltyFactor?.reduce((least, f) => Math.min(least, f || least), 1) ?? 1;
  const large = columns.store.largerThan((l1 * leastFactor) / largest);
  screen.prepare(large, NEAR * l1, problem.rowWeights);
  const outside = new Int32Array(large.length);
  let count = 0;
  for (let at = 0, j = 0; at < large.length; at++) {
    const column = large[at];
    while (j < set.length && set[j] < column) j++;
    if (j < set.length && set[j] === column) continue;
    const threshold = penaltyFactor ? l1 * penaltyFactor[column] : l1;
    // The gradient norm counts the slope of the column as it was given.
    const limit = NEAR * threshold - Math.abs(columns.shift(column)) * interceptSlope;
    if (!screen.clears(column, limit)) outside[count++] = column;
  }
  return outside.subarray(0, count);
}

/**
 * The same point on a new set: the columns in use or nearly so, or with `keepsAll` all of the old
 * set, and at most as many again of the best candidates. `isComplete` if no violator is left out.
 */
export function reselect<V>(
  problem: Problem<V>,
  strengths: Strengths,
  point: Point,
  { candidates, violators }: Scan,
  keepsAll: boolean,
): { point: Point; isComplete: boolean } {
  const { width, columns, residuals } = problem;
  const places = new Map<number, number>();
  for (let at = 0; at < point.weights.length; at++) {
    const j = Math.floor(at / width);
    const isNear = Math.abs(point.gradient[at]) >= NEAR * point.penalty.l1[j];
    if (keepsAll || isNear || point.weights[at] !== 0) places.set(point.set[j], j);
  }
  // Without l2 a minimum has at most a weight for each row, and more make the Hessian singular.
  const used = point.weights.reduce((count, weight) => count + Number(weight !== 0), 0);
  const spare = strengths.l2 > 0 ? Infinity : Math.floor((columns.rows * width - used) / 2);
  const room = Math.max(FEWEST_JOINING, Math.min(places.size, spare));
  const joining = best(candidates, room).map(({ column }) => column);
  const set = Int32Array.from([...places.keys(), ...joining]).sort();
  const weights = new Float64Array(set.length * width);
  const gradient = new Float64Array(set.length * width);
  const newcomers = Int32Array.from(joining).sort();
  const slopes = residuals.map((own) => columns.dots(newcomers, own));
  for (let j = 0, joined = 0; j < set.length; j++) {
    const old = places.get(set[j]);
    for (let k = 0; k < width; k++) {
      if (old !== undefined) weights[j * width + k] = point.weights[old * width + k];
      gradient[j * width + k] =
        old === undefined ? slopes[k][joined] : point.gradient[old * width + k];
    }
    if (old === undefined) joined++;
  }
  const trial = { ...point, set, weights, penalty: Penalty.on(strengths, set) };
  return { point: problem.measure(trial, gradient), isComplete: violators <= room };
}

function best(candidates: Candidate[], count: number): Candidate[] {
  if (candidates.length <= count) return candidates;
  const scores = new Float64Array(candidates.length).map((_, at) => candidates[at].score).sort();
  const least = scores[scores.length - count];
  const better = candidates.filter(({ score }) => score > least);
  return [...better, ...candidates.filter(({ score }) => score === least)].slice(0, count);
}
