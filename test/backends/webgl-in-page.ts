// The page's side of webgl.test.ts.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, selectBackend, sparseMatMul } from 'tfjs-cg';
import { Traffic } from '../../bench/device/backends/meter.js';
import { meter } from '../../bench/device/backends/meters/webgl.js';
import { PROBLEMS } from '../../bench/device/backends/problems.js';
import { activeDevice } from '../../src/device/index.js';
import type { WebglBackend } from '../../src/device/webgl/internals.js';
import { csrOf, filled, randomEntries, range, take } from '../device/contract-support.js';

export * from './webgl-draws.js';
export { selectBackend };
export const { getBackend, setBackend } = tf;
export const setFlags = (flags) => {
  for (const name in flags) tf.env().set(name, flags[name]);
};

const context = () => (tf.backend() as WebglBackend).gpgpu.gl;
const loser = () => context().getExtension('WEBGL_lose_context');
const numbers = async (tensor: tf.Tensor) => Array.from(await take(activeDevice(), tensor));

async function outcome(work: () => unknown) {
  const before = tf.memory().numTensors;
  let message = 'no error';
  try {
    await work();
  } catch (error) {
    message = error.message;
  }
  return { message, leaked: tf.memory().numTensors - before };
}

/** The minimum of Σ k(xₖ − 1)² is at 1. */
export async function solve(onIteration?: () => void) {
  const [weights, x0] = [tf.range(1, 201), tf.zeros([200])];
  try {
    const { x } = await minimize((x) => x.sub(1).square().mul(weights).sum(), x0, { onIteration });
    return Math.max(...(await numbers(x)).map((entry) => Math.abs(entry - 1)));
  } finally {
    tf.dispose([weights, x0]);
  }
}

/** Whole runs with timers that never fire, which is worse than a hidden tab. */
export async function solveWithoutTimers() {
  const { setTimeout } = globalThis;
  let timers = 0;
  globalThis.setTimeout = () => ++timers;
  try {
    const error = await solve();
    const model = await fitLinear([[0], [1], [2], [3]], [1, 3, 5, 7], { precision: 'float32' });
    const [slope] = await model.weights.data();
    return { timers, error, slope, device: model.result.plan.device };
  } finally {
    globalThis.setTimeout = setTimeout;
  }
}

export function loseInMidRun() {
  const extension = loser();
  let iterations = 0;
  return outcome(() => solve(() => void (++iterations === 3 && extension.loseContext())));
}

export function loseDuringRead() {
  const a = tf.ones([500]);
  return outcome(() => {
    const sums = activeDevice()
      .reduce([{ kind: 'total', a }])
      .read();
    loser().loseContext();
    return sums;
  });
}

/** Reads a tensor from before the loss: at once, after a restore, and from a new context. */
export async function readLostTensor() {
  const old = activeDevice().combine([[2, tf.ones([500])]]);
  const [extension, { canvas }] = [loser(), context()];
  const next = (event: string) => new Promise((done) => canvas.addEventListener(event, done));
  const read = async () => [await outcome(() => old.dataSync()), await outcome(() => old.data())];
  const lost = next('webglcontextlost');
  extension.loseContext();
  const outcomes = await read();
  await lost;
  await new Promise((done) => setTimeout(done));
  extension.restoreContext();
  await next('webglcontextrestored');
  outcomes.push(...(await read()));
  await selectBackend('webgl');
  outcomes.push(...(await read()), await outcome(() => activeDevice().multiply(old, old)));
  old.dispose();
  return outcomes;
}

export async function multiplyAcrossLoss() {
  const X = SparseMatrix.fromCSR({ ...csrOf(2, 2, () => [0, 1]), values: [1, 2, 3, 4] });
  const product = () => numbers(sparseMatMul(X, tf.tensor1d([1, 10])));
  const before = await product();
  loser().loseContext();
  await selectBackend('webgl');
  const after = await product();
  X.dispose();
  return [before, after];
}

export async function exceedTextures(count: number) {
  const X = SparseMatrix.fromCSR(csrOf(count, 2, () => [0]));
  const [vector, dense] = [tf.ones([count]), tf.ones([count, 1]) as tf.Tensor2D];
  return [
    await outcome(() =>
      fitLinear(X, filled(count, 1), { precision: 'float32' }).finally(() => X.dispose()),
    ),
    await outcome(() => fitLinear(dense, filled(count, 1), { precision: 'float32' })),
    await outcome(() => minimize((x) => x.square().sum(), vector)),
  ];
}

/** How far a fit ends above its proven minimum. */
export async function fitGap(problem: string, entries: number) {
  const before = tf.memory().numTensors;
  const { solve, value, floor } = PROBLEMS[problem](entries);
  const { x, status, device } = await solve('float32');
  const { minimum, scale } = await floor();
  const leaked = tf.memory().numTensors - before;
  return { status, device, leaked, gap: (value(x) - minimum) / scale };
}

/** Least squares on a tensor, for y = X·(0, 1, 2, …). */
export async function fitTensor(rows: number, columns: number) {
  const entries = randomEntries(rows * columns, 1);
  const y = range(rows).map((i) =>
    range(columns).reduce((sum, j) => sum + j * entries[i * columns + j], 0),
  );
  const model = await fitLinear(tf.tensor2d(entries, [rows, columns]), y, { precision: 'float32' });
  return Array.from(await model.weights.data());
}

/** Both products with two columns, for X[i][j] = i. */
export async function multiplyRamp(rows: number, columns: number) {
  const kernels = activeDevice();
  const values = new Float32Array(rows * columns).map((_, at) => Math.floor(at / columns));
  const X = kernels.matrix({ rows, columns, values });
  const operand = (lines: number) => tf.tensor1d(range(2 * lines).map((at) => 1 + (at % 2)));
  const products = [X.multiply(operand(columns), 2), X.multiplyTransposed(operand(rows), 2)];
  return Promise.all(products.map(numbers));
}

export function scale(coefficient: number, entry: number) {
  return numbers(activeDevice().combine([[coefficient, tf.tensor1d([entry])]]));
}

export function infiniteSums() {
  const [a, minus, zeros] = [tf.tensor1d([1, -Infinity]), tf.fill([2], -2), tf.zeros([2])];
  return activeDevice()
    .reduce([
      { kind: 'total', a },
      { kind: 'dot', a, b: minus },
      { kind: 'absolute-dot', a, b: tf.ones([2]) },
      { kind: 'dot', a, b: zeros },
      { kind: 'total', a: tf.tensor1d([Infinity, -Infinity]) },
    ])
    .read();
}

/** Σ k·1 over `length` entries for k < count, with what crossed to the host. */
export async function manySums(count: number, length: number) {
  const kernels = activeDevice();
  const b = tf.ones([length]);
  const vectors = range(count).map((k) => kernels.combine([[k, b]]));
  const traffic = new Traffic();
  const stops = meter(traffic);
  const sums = await kernels.reduce(vectors.map((a) => ({ kind: 'dot', a, b }))).read();
  const total = await numbers(kernels.combine(vectors.slice(0, 64).map((v) => [1, v])));
  for (const stop of stops) stop();
  tf.dispose([b, ...vectors]);
  return { sums: Array.from(sums), total: [...new Set(total)], traffic: { ...traffic } };
}

/** Doubles the numbers 0, 1, 2, … held in each way that tfjs can hold them. */
export async function doubleEveryLayout() {
  const kernels = activeDevice();
  const counting = () => tf.range(0, 315);
  const matrix = counting().reshape([15, 21]);
  const packedAfterReshape = matrix.reshape([-1]);
  tf.add(matrix, 1);
  const slice = kernels.combine([[1, tf.range(-7, 400)]]).slice(7, 315);
  const layouts = [counting(), counting().add(0), packedAfterReshape, slice];
  return Promise.all(layouts.map((vector) => numbers(kernels.combine([[2, vector]]))));
}

export async function multiplyAtColumns(indices: number[]) {
  const kernels = activeDevice();
  const columns = Math.max(...indices) + 1;
  const csr = csrOf(indices.length, columns, (row) => [indices[row]]);
  const matrix = kernels.matrix({ ...csr, values: filled(indices.length, 1) });
  const w = new Float32Array(columns);
  for (const [row, index] of indices.entries()) w[index] = row + 1;
  const product = await numbers(matrix.multiply(tf.tensor1d(w), 1));
  const back = await matrix.multiplyTransposed(tf.tensor1d(product), 1).data();
  return [product, indices.map((index) => back[index])];
}
