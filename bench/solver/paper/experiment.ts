import { solveFloat64 } from '../../../src/minimize/minimize-float64.js';
import { resolveSettings, type SolverOptions } from '../../../src/solver/options.js';
import { type Instance, range } from '../../../test/fixtures/mgh/problem.js';
import { atSize, MGH, type Problem } from '../../../test/fixtures/mgh/problems.js';

const SETTINGS: SolverOptions = {
  lineSearch: 'strong-wolfe',
  delta: 0.01,
  sigma: 0.1,
  gradientTolerance: 1e-6,
  maxIterations: 10_000,
};

/** The paper gives no value for MPRP's m, so it has the library's default. */
export const METHODS: Record<string, SolverOptions> = {
  MPRP: { method: 'mprp' },
  VPRP: { method: 'vprp', nu: 1.25 },
  'CG-DESCENT': { method: 'cg-descent', eta: 0.01 },
  'DL+': { method: 'dl+', t: 0.1 },
};

export const MEASURES = ['NI', 'NF', 'NG', 'CPU'] as const;
export type Measure = (typeof MEASURES)[number];

/** All NaN where the problem was not solved. */
export type Costs = Record<Measure, number>;

const LARGE_SIZES = [100, 1_000, 10_000];
const CHEBYQUAD = 35;
const TIMING_SECONDS = 0.03;

/** The bare published iteration, without the library's restarts and repairs. */
export function solveAsPublished({ f, x0 }: Instance, method: SolverOptions) {
  return solveFloat64(f, x0, { ...resolveSettings({ ...SETTINGS, ...method }), safeguards: false });
}

/** Short runs are repeated and the quickest counts, which leaves out compilation and noise. */
export function measure(problem: Instance, method: SolverOptions): Costs {
  let quickest = Infinity;
  for (let spent = 0; ; ) {
    const start = performance.now();
    const result = solveAsPublished(problem, method);
    const seconds = (performance.now() - start) / 1000;
    if (!result.converged) return { NI: NaN, NF: NaN, NG: NaN, CPU: NaN };
    quickest = Math.min(quickest, seconds);
    spent += seconds;
    if (spent < TIMING_SECONDS) continue;
    const { iterations: NI, functionEvaluations: NF, gradientEvaluations: NG } = result;
    return { NI, NF, NG, CPU: quickest };
  }
}

function largeVersions({ number }: Problem): Problem[] {
  // Watson (20) has at most 31 variables, and an evaluation of Chebyquad costs O(n²).
  if (number <= 20) return [];
  return LARGE_SIZES.slice(0, number === CHEBYQUAD ? 1 : undefined)
    .map((n) => atSize(number, n))
    .filter(({ f, x0 }) => Number.isFinite(f(x0, new Float64Array(x0.length))));
}

export function testSet(): Problem[] {
  return MGH.flatMap((problem) => [problem, ...largeVersions(problem)]);
}

/** ½ Σ λⱼxⱼ² from all ones, with λ spaced geometrically from 1 to `condition`. */
export function quadratic(n: number, condition: number): Instance {
  const curvatures = range(n, (j) => condition ** ((j - 1) / (n - 1)));
  return {
    x0: range(n, () => 1),
    f(x, gradient) {
      let value = 0;
      for (let j = 0; j < n; j++) {
        gradient[j] = curvatures[j] * x[j];
        value += (gradient[j] * x[j]) / 2;
      }
      return value;
    },
  };
}
