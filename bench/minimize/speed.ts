// Timed trials. Each starts with none of its kernels compiled, so it needs a process of its own.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix } from 'tfjs-cg';
import { Evaluator } from '../../src/autodiff/compiler.js';
import { differentiate } from '../../src/autodiff/differentiate.js';
import type { Progress } from '../../src/core/budget.js';
import { objective as linearObjective } from '../../test/fixtures/linear-objective.js';
import { syntheticText } from '../../test/fixtures/synthetic.js';
import { median } from '../harness/measuring.js';
import { loadProblem } from '../linear/problem.js';
import { loadInputs, saveArrays } from './files.js';
import {
  hundredOps,
  logisticLoss,
  OBJECTIVES,
  type Objective,
  rosenbrock,
  type Tensors,
  toTensors,
} from './objectives.js';
import type { Name } from './problems.js';

/** A run is given up after this long. */
const CAP_SECONDS = 15;
/** Evaluations are timed for this long, and at least so many times, as the peer's are. */
const [EVALUATION_SECONDS, LEAST_EVALUATIONS] = [0.3, 5];
/** A float32 value this far below the target, relative to it, is below it in float64 too. */
const ROUNDING = 2 ** -23;

const isBelow = (value: number, target: number): boolean =>
  value <= target - ROUNDING * Math.abs(target);

function stopwatch(): () => number {
  const start = performance.now();
  return () => (performance.now() - start) / 1000;
}

/** Starts the workers, and has V8 compile the library, on sizes that no trial has. */
async function warmUp(): Promise<void> {
  for (const size of [10, 150_002]) {
    const x = tf.tensor(new Float32Array(size).map((_, i) => (i % 2 === 0 ? -1.2 : 1)));
    for (const memory of [0, 10])
      tf.dispose((await minimize(rosenbrock, { x }, { memory, maxIterations: 20 })).x);
    x.dispose();
  }
}

/** The first value and gradient, and the median of later ones. Each records the objective. */
function timeEvaluations(f: Objective, at: Tensors): { first: number; later: number } {
  const evaluator = new Evaluator();
  const inputs = Object.values(at);
  const once = (): number => {
    const elapsed = stopwatch();
    const results = evaluator.evaluate(inputs, () => {
      const { value, gradients } = differentiate(() => f(at), inputs);
      return [value, ...(gradients as tf.Tensor[])];
    });
    results[0].dataSync();
    tf.dispose(results);
    return elapsed();
  };
  const first = once();
  const [times, elapsed] = [[] as number[], stopwatch()];
  while (times.length < LEAST_EVALUATIONS || elapsed() < EVALUATION_SECONDS) times.push(once());
  evaluator.dispose();
  return { first, later: median(times) };
}

export interface SolveRequest {
  name: Name;
  target: number;
  memory?: number;
  /** The folder for the point reached. */
  answer: string;
}

export interface Solve {
  seconds: number;
  evaluations: number;
  evaluationSeconds: number;
  pairs: number;
  status: string;
}

export async function solve({ name, target, memory, answer }: SolveRequest): Promise<Solve> {
  const inputs = loadInputs(name);
  const [data, start] = [inputs.data, inputs.start].map(toTensors);
  const f = OBJECTIVES[name](data, start);
  await warmUp();
  const stop = new AbortController();
  const elapsed = stopwatch();
  const { x, functionEvaluations, status, plan } = await minimize(f, start, {
    memory,
    maxSeconds: CAP_SECONDS,
    signal: stop.signal,
    onIteration: ({ value }) => void (isBelow(value, target) && stop.abort()),
  });
  const seconds = elapsed();
  const arrays = Object.entries(x).map(([key, t]) => [
    key,
    { shape: t.shape, values: t.dataSync() },
  ]);
  saveArrays(answer, Object.fromEntries(arrays));
  const evaluationSeconds = timeEvaluations(f, start).later;
  return {
    seconds,
    evaluations: functionEvaluations,
    evaluationSeconds,
    pairs: plan.pairs,
    status,
  };
}

export interface HeadlineRequest {
  /** Of a sparse logistic problem of bench/linear. */
  folder: string;
  target: number;
  entry: 'fitLinear' | 'minimize';
  memory?: number;
}

export interface Headline {
  /** Absent if the target was not reached. */
  secondsToTarget?: number;
  secondsToStop: number;
  evaluations: number;
  status: string;
  /** At the end, in float64. */
  value: number;
}

/** From the caller's arrays to the weights as an array. */
export async function headline(request: HeadlineRequest): Promise<Headline> {
  const { folder, target, entry, memory } = request;
  const problem = loadProblem(folder);
  if (!('csr' in problem)) throw new Error(`The problem in ${folder} is not sparse.`);
  const { csr, labels, l2 } = problem;
  await warmUp();
  const small = syntheticText(5000, 20_000, 30);
  await fitLinear(SparseMatrix.fromCSR(small.csr), small.labels, { loss: 'squared', l2: 1e-3 });

  let secondsToTarget: number | undefined;
  const elapsed = stopwatch();
  const onIteration = ({ value }: Progress): void => {
    if (isBelow(value, target)) secondsToTarget ??= elapsed();
  };
  const options = { memory, maxSeconds: CAP_SECONDS, onIteration };
  const X = SparseMatrix.fromCSR(csr);
  const byFitLinear = async () => {
    const model = await fitLinear(X, labels, {
      loss: 'logistic',
      l2,
      intercept: false,
      ...options,
    });
    return { ...model.result, x: model.weights };
  };
  const byMinimize = () => {
    const signs = tf.tensor(labels.map((label) => 2 * label - 1));
    return minimize((w) => logisticLoss(X, signs, l2, w), tf.zeros([X.columns]), options);
  };
  const { x, functionEvaluations, status } = await (entry === 'minimize'
    ? byMinimize
    : byFitLinear)();
  const weights = await x.data();
  const secondsToStop = elapsed();
  const value = linearObjective(problem, weights);
  return { secondsToTarget, secondsToStop, evaluations: functionEvaluations, status, value };
}

/** The first evaluation of a 100-op objective, and a later one. */
export async function compile(isWarm: boolean): Promise<{ first: number; later: number }> {
  if (isWarm) await warmUp();
  return timeEvaluations(hundredOps, { x: tf.randomNormal([10_000], 0, 1, 'float32', 1) });
}
