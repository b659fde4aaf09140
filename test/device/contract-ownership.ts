import * as tf from '@tensorflow/tfjs';
import { rowLosses } from '../../src/device/losses.js';
import {
  assert,
  assertClose,
  type Checks,
  csrOf,
  randomEntries,
  range,
  type TensorDevice,
  take,
} from './contract-support.js';

// Above the size at which GPU backends hand work to the CPU.
const SIZE = 1031;
const WIDE = csrOf(SIZE, SIZE, (row) => [row, (7 * row) % SIZE, 3]);
const [A, B] = [randomEntries(SIZE, 1), randomEntries(SIZE, 2).map(Math.sign)];

/** Starts every operation on a and b, without waiting. The function returned reads the results. */
function startEverything(kernels: TensorDevice, a: tf.Tensor, b: tf.Tensor) {
  const sparse = kernels.matrix(WIDE);
  const row = kernels.denseMatrix(a, 1, SIZE);
  const column = kernels.denseMatrix(a, SIZE, 1);
  const label = tf.tensor1d(new Float32Array(SIZE).fill(1, 0, 1));
  const results = [
    kernels.combine([[1, a]]),
    kernels.combine([
      [1, a],
      [2, b],
      [3, a],
    ]),
    kernels.multiply(a, b),
    sparse.multiply(a, 1),
    sparse.multiplyTransposed(b, 1),
    row.multiply(b, 1),
    column.multiplyTransposed(b, 1),
    ...Object.values(rowLosses(kernels, { kind: 'squared' }, a, b)),
    ...Object.values(rowLosses(kernels, { kind: 'logistic' }, a, b)),
    ...Object.values(rowLosses(kernels, { kind: 'huber', delta: 0.5 }, a, b)),
    ...Object.values(rowLosses(kernels, { kind: 'softmax', classes: SIZE }, a, label)),
  ].map(tf.keep);
  label.dispose();
  const reading = kernels.reduce([
    { kind: 'total', a },
    { kind: 'dot', a, b },
  ]);
  for (const matrix of [sparse, row, column]) matrix.dispose();
  return async () => {
    const vectors = await Promise.all(results.map((result) => take(kernels, result)));
    return [...vectors, await reading.read()].flatMap((numbers) => Array.from(numbers));
  };
}

const assertSame = (label: string, actual: ArrayLike<number>, expected: ArrayLike<number>) =>
  assertClose(label, actual, expected, () => 0);

export const ownershipChecks: Checks = {
  async 'leaves its inputs unchanged and alive'(kernels, vector) {
    const [a, b] = [vector(A), vector(B)];
    await startEverything(kernels, a, b)();
    assertSame('a', await a.data(), A);
    assertSame('b', await b.data(), B);
  },

  async 'lets inputs be disposed as soon as a call returns'(kernels, vector) {
    const expected = await startEverything(kernels, vector(A), vector(B))();
    const [a, b] = [vector(A), vector(B)];
    const read = startEverything(kernels, a, b);
    tf.dispose([a, b]);
    // Whatever reuses their memory must not show in the results.
    for (const seed of range(4)) kernels.dispose(tf.neg(vector(randomEntries(SIZE, seed))));
    assertSame('results', await read(), expected);
  },

  async 'takes vectors made on the cpu backend'(kernels, vector) {
    const expected = await startEverything(kernels, vector(A), vector(B))();
    const backend = tf.getBackend();
    await tf.setBackend('cpu');
    const [a, b] = [vector(A), vector(B)];
    await tf.setBackend(backend);
    assertSame('results', await startEverything(kernels, a, b)(), expected);
  },

  async 'records nothing on the gradient tape'(kernels, vector) {
    const [a, b] = [vector(A), vector(B)];
    const reads: (() => Promise<unknown>)[] = [];
    let recorded = NaN;
    tf.grad((x) => {
      reads.push(startEverything(kernels, x, b));
      recorded = tf.engine().state.activeTape.length;
      return tf.sum(x);
    })(a).dispose();
    await reads[0]();
    assert(recorded === 0, `${recorded} operations were recorded`);
  },

  async 'keeps a matrix through a tidy around its creation and first use'(kernels, vector) {
    const a = vector(A);
    const matrices: ReturnType<TensorDevice['matrix']>[] = [];
    const products = () =>
      matrices.flatMap((matrix) => [matrix.multiply(a, 1), matrix.multiplyTransposed(a, 1)]);
    const square = vector(randomEntries(SIZE * SIZE, 3));
    const inside = tf.tidy(() => {
      matrices.push(kernels.matrix(WIDE), kernels.denseMatrix(square, SIZE, SIZE));
      return products();
    });
    for (const [index, outside] of products().entries()) {
      assertSame('product', await take(kernels, outside), await take(kernels, inside[index]));
    }
    for (const matrix of matrices) matrix.dispose();
  },

  async 'hands its results to an enclosing tidy'(kernels, vector) {
    const a = vector(A);
    const before = tf.memory().numTensors;
    tf.tidy(() => {
      kernels.combine([[2, a]]);
      kernels.multiply(a, a);
      rowLosses(kernels, { kind: 'squared' }, a, a);
    });
    assert(tf.memory().numTensors === before, 'a result outlived the tidy');
  },

  async 'names the sizes of a product too large for memory, and leaves nothing'(kernels, vector) {
    const matrix = kernels.matrix(csrOf(100_003, 1, () => [0]));
    let message = 'nothing';
    try {
      kernels.dispose(matrix.multiply(vector(new Float32Array(50_021)), 50_021));
    } catch (error) {
      message = (error as Error).message;
    } finally {
      matrix.dispose();
    }
    assert(/\d{3}/.test(message) && /memory/i.test(message), `it threw ${message}`);
  },
};
