// The seeded data of the timed problems, in side² variables. trial.ts has each objective in tfjs,
// and forms.py in NumPy and JAX.
import { normal, uniform } from '../../../test/fixtures/numbers.js';
import type { Numbers } from '../../minimize/problems.js';

export interface Problem {
  readonly title: string;
  /** `lower` is the bound and the start. */
  inputs(side: number): { lower: Numbers } & Record<string, Numbers>;
}

export const BLUR: number[] = [1, 4, 6, 4, 1].map((weight) => weight / 16);

/** Hills of uneven height, a few dozen points apart. */
function hills(side: number): Numbers {
  const values = Float32Array.from({ length: side * side }, (_, index) => {
    const [i, j] = [Math.floor(index / side), index % side];
    return Math.sin(i / 6) * Math.sin(j / 7) * (1 + 0.3 * Math.sin((i + 2 * j) / 53));
  });
  return { shape: [side, side], values };
}

/** Sparse spikes, blurred, under noise. */
function blurredSpikes(size: number): Numbers {
  const [random, gaussian] = [uniform(1), normal(2)];
  const spikes = Float32Array.from({ length: size }, () => (random() < 0.1 ? 2 * random() : 0));
  const values = Float32Array.from({ length: size - BLUR.length + 1 }, (_, i) =>
    BLUR.reduce((sum, weight, k) => sum + weight * spikes[i + k], 0.02 * gaussian()),
  );
  return { shape: [values.length], values };
}

export type Name = 'obstacle' | 'deconvolution';

export const PROBLEMS: Record<Name, Problem> = {
  obstacle: { title: 'Membrane over an obstacle', inputs: (side) => ({ lower: hills(side) }) },
  deconvolution: {
    title: 'Non-negative deconvolution',
    inputs: (side) => ({
      lower: { shape: [side * side], values: new Float32Array(side * side) },
      signal: blurredSpikes(side * side),
    }),
  },
};
