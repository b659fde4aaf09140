import type { Objective } from '../../../test/fixtures/mgh/problem.js';

export const GRADIENT_TOLERANCE = 1e-6;
export const MAX_ITERATIONS = 10_000;

export type Solver = (f: Objective, x0: number[]) => unknown;

export interface Verdict {
  readonly solved: boolean;
  readonly evaluations: number;
  /** At the last evaluation. */
  readonly value: number;
}

/** Thrown through a solver to end its run. */
class Solved extends Error {}

/** Runs a solver until it evaluates a point with a small gradient, or gives up. */
export async function referee(solver: Solver, f: Objective, x0: number[]): Promise<Verdict> {
  let evaluations = 0;
  let value = Number.NaN;
  let last: number[] | undefined;
  const watched: Objective = (x, gradient) => {
    // Asking for the value and then the gradient of one point is one evaluation.
    if (!last?.every((entry, j) => entry === x[j])) evaluations++;
    last = Array.from(x);
    value = f(x, gradient);
    if (Number.isFinite(value) && Math.hypot(...gradient) <= GRADIENT_TOLERANCE) throw new Solved();
    return value;
  };
  try {
    await solver(watched, x0);
    return { solved: false, evaluations, value };
  } catch (error) {
    if (error instanceof Solved) return { solved: true, evaluations, value };
    throw error;
  }
}
