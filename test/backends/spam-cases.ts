import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { loadSpam, type SpamData } from '../../examples/spam-data.js';
import { assert } from '../device/contract-support.js';
import { objective } from '../fixtures/linear-objective.js';
import { withoutLeaks } from './cases.js';

/** f* × C × rows for each C, as Newton's method finds it in float64 (bench/linear/peers/optimum.py). */
const SCALED_OPTIMA = { 1: 908.5973, 100: 7009.77 };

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
      async () => {
        const { csr, labels, l2, relativeError } = spamProblem(C);
        const X = SparseMatrix.fromCSR(csr);
        const model = await fitLinear(X, labels, {
          loss: 'logistic',
          l2,
          intercept: false,
          precision: 'float32',
        });
        const error = relativeError(await model.weights.data());
        assert(model.result.converged, model.result.message);
        assert(error <= 1e-6, `the objective is off by ${error}`);
        model.dispose();
        X.dispose();
      },
    ]),
  ),
);
