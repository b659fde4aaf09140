/**
 * Dolan and Moré's τ = log₂(cost / the best method's cost), from `costs[method][problem]`.
 * A NaN cost marks a failure, and gives Infinity.
 */
export function logRatios(costs: number[][]): number[][] {
  const best = costs[0].map((_, k) =>
    Math.min(...costs.map((own) => own[k]).filter((cost) => !Number.isNaN(cost))),
  );
  return costs.map((own) =>
    own.map((cost, k) => {
      if (Number.isNaN(cost)) return Infinity;
      // A start that is already a solution costs 0 iterations.
      return cost === best[k] ? 0 : Math.log2(cost / best[k]);
    }),
  );
}

export function shareWithin(ratios: number[], tau: number): number {
  return ratios.filter((ratio) => ratio <= tau).length / ratios.length;
}

/** The corners [τ, share] of one method's profile, from 0 to `end`. */
export function profile(ratios: number[], end: number): [number, number][] {
  const taus = new Set([0, ...ratios.filter((ratio) => ratio < end), end]);
  return [...taus].sort((a, b) => a - b).map((tau) => [tau, shareWithin(ratios, tau)]);
}
