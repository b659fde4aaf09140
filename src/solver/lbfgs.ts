import type { Term } from './vector-space.js';

/** The inner products of some vector with a pair's s and u. */
export interface Shadow {
  readonly gs: number;
  readonly gu: number;
}

/** A step s, and u = My for the change y in the gradient over it. */
export interface Pair<V> {
  readonly s: V;
  readonly u: V;
  readonly sy: number;
  readonly yu: number;
  /** The shadow of y on each older pair, oldest first. */
  readonly older: Shadow[];
}

/**
 * Hg by the two-loop recursion from γM, given z = Mg and the shadows of g. The loops run on
 * coefficients and known inner products alone, so the vectors are passed over once, at the end.
 */
export function applyPairs<V>(
  pairs: readonly Pair<V>[],
  shadows: readonly Shadow[],
  z: V,
  gz: number,
): { terms: Term<V>[]; gHg: number } {
  const count = pairs.length;
  const gamma = pairs[count - 1].sy / pairs[count - 1].yu;
  const yu = (i: number, j: number): number =>
    i === j ? pairs[i].yu : pairs[Math.max(i, j)].older[Math.min(i, j)].gu;

  const alphas = new Array<number>(count);
  for (let i = count - 1; i >= 0; i--) {
    let sq = shadows[i].gs;
    for (let j = i + 1; j < count; j++) sq -= alphas[j] * pairs[j].older[i].gs;
    alphas[i] = sq / pairs[i].sy;
  }

  const terms: Term<V>[] = [[gamma, z]];
  let gHg = gamma * gz;
  const weights: number[] = [];
  for (const [i, { s, u, sy, older }] of pairs.entries()) {
    let yr = shadows[i].gu;
    for (let j = 0; j < count; j++) yr -= alphas[j] * yu(i, j);
    yr *= gamma;
    for (let j = 0; j < i; j++) yr += weights[j] * older[j].gs;
    weights[i] = alphas[i] - yr / sy;
    terms.push([-gamma * alphas[i], u], [weights[i], s]);
    gHg += weights[i] * shadows[i].gs - gamma * alphas[i] * shadows[i].gu;
  }
  return { terms, gHg };
}
