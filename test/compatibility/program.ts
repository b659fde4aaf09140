// A program that compiles against the release. It is type-checked, and never run.
import * as tf from '@tensorflow/tfjs';
import * as cg from 'tfjs-cg';
import * as float64 from 'tfjs-cg/float64';
import * as node from 'tfjs-cg/node';

const options = {
  ...{ gradientTolerance: 1, relativeGradientTolerance: 1, signal: AbortSignal.abort() },
  ...{ maxIterations: 1, maxEvaluations: 1, maxSeconds: 1, memory: 1 },
  ...{ m: 0.5, nu: 2, eta: 1, t: 1, delta: 0.1, sigma: 0.5 },
  lineSearch: 'wolfe',
  method: (p: cg.InnerProducts & float64.InnerProducts) => p.gy / p.pp,
  onIteration: (p: cg.Progress & float64.Progress) => p.iteration + p.value + p.seconds,
} satisfies cg.SolverOptions & float64.SolverOptions;

export async function minimizing(t: tf.Tensor1D) {
  const { name, gpu, skipped }: cg.BackendSelection = await cg.selectBackend('wasm');
  const f = (x: Float64Array, gradient: Float64Array) => x[0] * gradient[0];
  const plain: float64.Result<Float64Array> = float64.minimizeFloat64(f, [0], options);
  const one: cg.Result<tf.Tensor> = await cg.minimize((x) => x.sum(), t, options);
  const list: tf.Tensor[] = (await cg.minimize(([a]) => a.sum(), [t])).x;
  const named: tf.Tensor = (await cg.minimize(({ a }) => a.sum(), { a: t })).x.a;
  const status: cg.Status & float64.Status = one.status;
  const checks: (cg.GradientCheck & float64.GradientCheck)[] = [
    await cg.checkGradient((x) => x.sum(), t),
    cg.checkGradientFloat64(f, [0]),
  ];
  // @ts-expect-error An unknown option is a mistake that the types catch.
  cg.minimizeFloat64(f, [0], { noSuchOption: 1 });
  return [name, gpu, skipped[0].reason, plain, list, named, status, checks[0].ok];
}

export async function training(model: tf.LayersModel, t: tf.Tensor) {
  const own: cg.FitModelOptions = { ...options, loss: 'meanSquaredError', patience: 1 };
  const result: cg.FitModelResult = await cg.fitModel(model, t, t, own);
  const optimizer = new cg.ConjugateGradientOptimizer(options);
  model.compile({ optimizer, loss: 'meanSquaredError' });
  const status: cg.Status | undefined = optimizer.status;
  return [result.history[0].loss, result.bestIteration, status];
}

export async function fitting(path: string) {
  const onProgress: node.OnProgress = (read, total) => read / (total ?? 1);
  const reading: node.LibsvmOptions = { indexBase: 1, precision: 'float32', onProgress };
  const data: node.LibsvmData = await node.readLibsvm(path, reading);
  const X = cg.SparseMatrix.fromCSR(data.X satisfies node.SparseRows);
  const one: cg.LinearOptions = { ...options, loss: 'logistic', l2: 1, classWeight: 'balanced' };
  const many: cg.LinearPathOptions = { l1: 'auto', l2: [1], steps: 1 };
  const validated: cg.LinearCVOptions = { ...many, folds: 2, seed: 1 };
  const models: cg.LinearModel[] = [
    await cg.fitLinear(X, data.labels, one),
    ...(await cg.fitLinearPath([[1]], ['a'], many)),
    cg.loadLinearModel('{}'),
  ];
  const intercept: number = (await cg.fitLinear(X, [1], { loss: 'squared' })).intercept;
  const intercepts: number[] = (await cg.fitLinear(X, [1], { loss: 'softmax' })).intercept;
  const loss: number = (await cg.fitLinearCV(X, [1], validated)).scores[0].loss;
  return [cg.sparseMatMul(X, tf.ones([1])), models[0].predict(X), intercept, intercepts, loss];
}

export async function reading(path: string, options: node.ReadTableOptions) {
  const table: node.Table = await node.readTable(path, options);
  const column: node.Column = table.columns[0];
  if (column.kind === 'number') return (column satisfies node.NumberColumn).values;
  if (column.kind === 'text') return (column satisfies node.TextColumn).codes;
  throw new node.FileError(path, 'Unknown.', { line: 1 });
}
