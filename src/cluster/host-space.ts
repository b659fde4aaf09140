// Every rank holds all the solver's vectors. They are on the host, whose arithmetic gives the same
// bits everywhere, as that of two backends or two GPUs does not.
import type { Device } from '../device/contract.js';
import { float64Device } from '../device/float64/index.js';
import type { Cost } from '../solver/memory.js';
import type { Ranks } from './ranks.js';

export type HostSpace = Omit<Device<Float64Array>, 'matrix' | 'denseMatrix'>;

function rounded(vector: Float64Array): Float64Array {
  for (let at = 0; at < vector.length; at++) vector[at] = Math.fround(vector[at]);
  return vector;
}

/** Its points are ones that a float32 backend can hold, and the solver expects that much noise. */
const FLOAT32_SPACE: HostSpace = {
  ...float64Device,
  precision: 'float32',
  upload: (values) => rounded(new Float64Array(values)),
  combine: (terms) => rounded(float64Device.combine(terms)),
  multiply: (a, b) => rounded(float64Device.multiply(a, b)),
  compute(formula, inputs, numbers) {
    const { vectors, sums } = float64Device.compute(formula, inputs, numbers);
    return { vectors: vectors.map(rounded), sums };
  },
};

export function hostSpace(precision: HostSpace['precision']): HostSpace {
  return precision === 'float32' ? FLOAT32_SPACE : float64Device;
}

/** The host's loops are about this much slower than the kernels that evaluate an objective. */
const HOST_SLOWNESS = 4;

/** What `resolveSettings` needs, from this rank's work for an evaluation, if that is known. */
export async function sharedCost(ranks: Ranks, size: number, work?: number): Promise<Cost> {
  const [total, unknown] = await ranks.totals(work ?? 0, work === undefined);
  // Every rank repeats the work on the pairs, so they are weighed against one rank's evaluation.
  const each = total / ranks.size / HOST_SLOWNESS;
  return { size, work: unknown > 0 ? undefined : each, device: float64Device };
}
