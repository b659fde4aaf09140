export interface Precision {
  readonly name: 'float32' | 'float64';
  /** The gap between 1 and the next number. */
  readonly epsilon: number;
  /** The smallest positive number with all its digits. */
  readonly smallest: number;
  /** The relative error in x at which a run with no tolerance has converged. */
  readonly xTolerance: number;
  /** A distance past which x has run off to infinity. */
  readonly horizon: number;
  /** The largest relative error that a long, naive sum can plausibly put into f. */
  readonly worstValueNoise: number;
}

export const PRECISIONS: Record<Precision['name'], Precision> = {
  float32: {
    name: 'float32',
    epsilon: 2 ** -23,
    smallest: 2 ** -126,
    xTolerance: 1e-5,
    horizon: 1e30,
    worstValueNoise: 0.05,
  },
  float64: {
    name: 'float64',
    epsilon: 2 ** -52,
    smallest: 2 ** -1022,
    xTolerance: 1e-10,
    horizon: 1e100,
    worstValueNoise: 1e-5,
  },
};

/** The power of two nearest to 1/norm that this precision can hold. */
export function normalizer(norm: number, { name }: Precision): number {
  const bound = name === 'float32' ? 126 : 1000;
  return 2 ** Math.min(Math.max(-Math.round(Math.log2(norm)), -bound), bound);
}
