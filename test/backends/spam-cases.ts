import { fitLinear, SparseMatrix } from 'tfjs-cg';
import type { Meter } from '../../bench/device/backends/meter.js';
import { loadSpam, type SpamData } from '../../examples/spam-data.js';
import { assert } from '../device/contract-support.js';
import { objective } from '../fixtures/linear-objective.js';
import { withoutLeaks } from './cases.js';
import { withinLimits } from './count-cases.js';

/** f* × C × rows for each C, as Newton's method finds it in float64 (bench/linear/peers/optimum.py). */
const SCALED_OPTIMA = { 1: 908.5973, 100: 7009.77 };

/** Those of MPRP on wasm, where the default takes dual sweeps instead. spam.slow.test.ts holds them. */
export const WASM_ITERATIONS = { 1: 15, 100: 32 };

let loaded: SpamData | undefined;

export function spamProblem(C: number) {
  loaded ??= loadSpam();
  const problem = { ...loaded, l2: 1 / (C * loaded.csr.rows) };
  const relativeError = (weights: ArrayLike<number>) =>
    Math.abs(objective(problem, weights) / (SCALED_OPTIMA[C] * problem.l2) - 1);
  return { ...problem, relativeError };
}

export const spamCases = withoutLeaks(
  Object.fromEntries(
    [1, 100].map((C) => [
      `fits the spam problem at C = ${C} to within 1e-6, with default solver options`,
      async (meter?: Meter) => {
        const { csr, labels, l2, relativeError } = spamProblem(C);
        const X = SparseMatrix.fromCSR(csr);
        const options = { loss: 'logistic', l2, intercept: false, precision: 'float32' } as const;
        const fitOnce = async () => (await fitLinear(X, labels, options)).result;
        const { x, converged, message, iterations } = await (meter
          ? withinLimits(meter, fitOnce)
          : fitOnce());
        const error = relativeError(await x.data());
        assert(converged, message);
        assert(error <= 1e-6, `the objective is off by ${error}`);
        assert(iterations <= 1.2 * WASM_ITERATIONS[C], `${iterations} iterations`);
        x.dispose();
        X.dispose();
      },
    ]),
  ),
);
