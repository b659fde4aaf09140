// Times tfjs-cg from the caller's arrays to the weights as an array. An effort limits its iterations.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix, selectBackend } from 'tfjs-cg';
import { objective } from '../../test/fixtures/linear-objective.js';
import { loadProblem } from './problem.js';
import { type Fit, type Request, type Setting, timeFits } from './protocol.js';

const request: Request = JSON.parse(process.argv[2]);
const [setting] = request.settings;
const problem = loadProblem(request.folder);
const { labels, loss, l2 } = problem;
const backend = await selectBackend('wasm');

async function train(maxIterations?: number, values: number[] = []): Promise<Fit> {
  const start = performance.now();
  const X =
    'csr' in problem
      ? SparseMatrix.fromCSR(problem.csr)
      : tf.tensor2d(problem.dense.values, [problem.dense.rows, problem.dense.columns]);
  const model = await fitLinear(X, labels, {
    loss,
    l2,
    intercept: false,
    maxIterations,
    onIteration: ({ value }) => void values.push(value),
  });
  const view = await model.weights.data();
  const seconds = (performance.now() - start) / 1000;
  const weights = view.slice();
  model.dispose();
  X.dispose();
  const work = `${model.result.iterations} iterations`;
  const limit = maxIterations === undefined ? 'defaults' : '`maxIterations`';
  return { seconds, weights, work, settings: `${limit}, ${backend.name} backend` };
}

/** The fewest iterations that reach the target. Values in float32 only show where to start. */
async function leastEffort(): Promise<Setting> {
  const values: number[] = [];
  await train(undefined, values);
  let effort = Math.max(
    values.findIndex((value) => value <= request.target),
    1,
  );
  while (
    effort < values.length &&
    objective(problem, (await train(effort)).weights) > request.target
  )
    effort++;
  return { ...setting, effort };
}

const answer =
  request.task === 'race'
    ? await leastEffort()
    : await timeFits(request, () => train(setting.effort));
console.log(JSON.stringify(answer));
