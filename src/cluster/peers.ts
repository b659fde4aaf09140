// Lets one piece of code serve a cluster and a single process.
import type { Ranks } from './ranks.js';

export type Peers = Pick<Ranks, 'rank' | 'size' | 'sum' | 'totals' | 'gather' | 'gatherNumbers'>;

export const ONE_PROCESS: Peers = {
  rank: 0,
  size: 1,
  sum: async (values) => values,
  totals: async (...numbers) => numbers.map(Number),
  gather: async (own) => [own],
  gatherNumbers: async (own) => [Float64Array.from(own)],
};

export async function total(peers: Peers, own: number): Promise<number> {
  return (await peers.totals(own))[0];
}

export async function onAny(peers: Peers, own: boolean): Promise<boolean> {
  return (await total(peers, Number(own))) > 0;
}

/** Two ranks' means of a constant differ by up to this share of it. */
const MEAN_ROUNDING = 2 ** -46;

/**
 * The weighted mean of the ranks' means, and how far this rank's lie from it. A rank's squares about the
 * pooled mean are those about its own, plus its weight times the square of that distance.
 */
export async function pooledMeans(
  peers: Peers,
  weight: number,
  own: Float64Array,
): Promise<{ weight: number; means: Float64Array; distances: Float64Array }> {
  if (peers.size === 1) return { weight, means: own, distances: new Float64Array(own.length) };
  const sums = new Float64Array(own.length + 1);
  if (weight > 0) sums.set(own.map((mean) => weight * mean));
  sums[own.length] = weight;
  const all = (await peers.sum(sums))[own.length];
  const means = sums.slice(0, -1).map((sum) => sum / all);
  const distances = means.map((mean, j) =>
    weight > 0 && Math.abs(own[j] - mean) > MEAN_ROUNDING * Math.abs(mean) ? own[j] - mean : 0,
  );
  return { weight: all, means, distances };
}
