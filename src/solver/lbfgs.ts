import type { Term } from '../core/vector-space.js';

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

  const alphas = new Float64Array(count);
  // s·q and u·q for each pair, as q = g − Σ αy is built from the newest pair down.
  const sq = Float64Array.from(shadows, ({ gs }) => gs);
  const uq = Float64Array.from(shadows, ({ gu }) => gu);
  for (let i = count - 1; i >= 0; i--) {
    const { sy, yu, older } = pairs[i];
    alphas[i] = sq[i] / sy;
    uq[i] -= alphas[i] * yu;
    for (let j = 0; j < i; j++) {
      sq[j] -= alphas[i] * older[j].gs;
      uq[j] -= alphas[i] * older[j].gu;
    }
  }

  const terms: Term<V>[] = [[gamma, z]];
  let gHg = gamma * gz;
  const weights = new Float64Array(count);
  for (const [i, { s, u, sy, older }] of pairs.entries()) {
    let yr = gamma * uq[i];
    for (let j = 0; j < i; j++) yr += weights[j] * older[j].gs - gamma * alphas[j] * older[j].gu;
    weights[i] = alphas[i] - yr / sy;
    terms.push([-gamma * alphas[i], u], [weights[i], s]);
    gHg += weights[i] * shadows[i].gs - gamma * alphas[i] * shadows[i].gu;
  }
  return { terms, gHg };
}
