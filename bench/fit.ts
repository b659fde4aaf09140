// Times tfjs-cg with its default options, from the caller's arrays to the weights as an array.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix, selectBackend } from 'tfjs-cg';
import { loadProblem } from './problem.js';
import { type Fit, type Request, timeFits } from './protocol.js';

const request: Request = JSON.parse(process.argv[2]);
const problem = loadProblem(request.folder);
const { labels, loss, l2 } = problem;
const backend = await selectBackend('wasm');

async function fit(): Promise<Fit> {
  const start = performance.now();
  const X =
    'csr' in problem
      ? SparseMatrix.fromCSR(problem.csr)
      : tf.tensor2d(problem.dense.values, [problem.dense.rows, problem.dense.columns]);
  const model = await fitLinear(X, labels, { loss, l2, intercept: false });
  const view = await model.weights.data();
  const seconds = (performance.now() - start) / 1000;
  const weights = view.slice();
  model.dispose();
  X.dispose();
  const work = `${model.result.iterations} iterations`;
  return { seconds, weights, work, settings: `defaults, ${backend.name} backend` };
}

console.log(JSON.stringify(await timeFits(request, fit)));
