import * as tf from '@tensorflow/tfjs';
import {
  fitLinear,
  fitLinearCV,
  type LinearModel,
  type LinearOptions,
  SparseMatrix,
} from 'tfjs-cg';
import type { Task } from './problem.js';

export interface OurFit {
  readonly seconds: number;
  /** With the intercept last, if there is one. */
  readonly weights: Float64Array;
  readonly result: Omit<LinearModel['result'], 'x'>;
}

/** Fits on the active backend, timed from the caller's arrays to the weights as an array. */
export async function fitOurs(problem: Task, overrides: LinearOptions = {}): Promise<OurFit> {
  const { labels, loss = 'logistic', l2, l1, intercept = false, grid } = problem;
  const options = { loss, l2, l1, intercept, ...overrides };
  const start = performance.now();
  const X =
    'csr' in problem
      ? SparseMatrix.fromCSR(problem.csr)
      : tf.tensor2d(problem.dense.values, [problem.dense.rows, problem.dense.columns]);
  const model = await (grid
    ? fitLinearCV(X, labels, { ...options, l1: grid })
    : fitLinear(X, labels, options));
  const view = await model.weights.data();
  const seconds = (performance.now() - start) / 1000;
  const intercepts = intercept ? [model.intercept].flat() : [];
  const weights = new Float64Array(view.length + intercepts.length);
  weights.set(view);
  weights.set(intercepts, view.length);
  model.dispose();
  X.dispose();
  return { seconds, weights, result: model.result };
}
