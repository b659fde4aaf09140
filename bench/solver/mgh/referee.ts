import { type Box, isInside } from '../../../test/fixtures/bounded/problem.js';
import type { Objective } from '../../../test/fixtures/mgh/problem.js';

export const GRADIENT_TOLERANCE = 1e-6;
export const MAX_ITERATIONS = 10_000;

/** It may return a string that says why it stopped. */
export type Solver = (f: Objective, x0: number[], box?: Box) => unknown;

export interface Rule {
  /** The size of the gradient, to compare with the tolerance. Default ‖g‖₂. */
  readonly norm?: (gradient: Float64Array | number[], x: ArrayLike<number>) => number;
  readonly maxEvaluations?: number;
  /** A solver that evaluates outside it fails. */
  readonly box?: Box;
}

export interface Verdict {
  readonly solved: boolean;
  readonly evaluations: number;
  /** At the last evaluation. */
  readonly value: number;
  /** Why an unsolved run ended, where that is known. */
  readonly ending?: string;
}

/** Thrown through a solver to end its run. */
class Ended extends Error {}
const SOLVED = 'solved';

/** Runs a solver until it evaluates a point with a small gradient, breaks the rule, or gives up. */
export async function referee(
  solver: Solver,
  f: Objective,
  x0: number[],
  rule: Rule = {},
): Promise<Verdict> {
  const { norm = (gradient) => Math.hypot(...gradient), maxEvaluations = Infinity, box } = rule;
  let evaluations = 0;
  let value = Number.NaN;
  let last: Float64Array | undefined;
  const watched: Objective = (x, gradient) => {
    if (box && !isInside(x, box)) throw new Ended('outside the bounds');
    // Asking for the value and then the gradient of one point is one evaluation.
    if (!last?.every((entry, j) => entry === x[j])) {
      if (evaluations === maxEvaluations) throw new Ended('budget');
      evaluations++;
    }
    last = Float64Array.from(x);
    value = f(x, gradient);
    if (Number.isFinite(value) && norm(gradient, x) <= GRADIENT_TOLERANCE) throw new Ended(SOLVED);
    return value;
  };
  try {
    const ending = await solver(watched, x0, box);
    return { solved: false, evaluations, value, ...(typeof ending === 'string' && { ending }) };
  } catch (error) {
    if (!(error instanceof Ended)) throw error;
    if (error.message === SOLVED) return { solved: true, evaluations, value };
    return { solved: false, evaluations, value, ending: error.message };
  }
}
