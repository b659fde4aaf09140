import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, selectBackend, sparseMatMul } from 'tfjs-cg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { objective } from '../bench/problem.js';
import { loadSpam } from '../examples/spam-data.js';

const { csr, labels } = loadSpam();
let X: SparseMatrix;

beforeAll(async () => {
  await selectBackend('wasm');
  X = SparseMatrix.fromCSR(csr);
});
afterAll(() => X.dispose());

it('hashes 6,046 mails, 1,896 of them spam, into 5,056,662 entries', () => {
  expect([csr.rows, csr.columns, csr.values.length]).toEqual([6046, 2 ** 20, 5_056_662]);
  expect(labels.filter((label) => label === 1)).toHaveLength(1896);
});

// f* × C × rows, as Newton's method finds it in float64 (bench/peers/optimum.py).
describe.each([
  { C: 1, scaledOptimum: 908.5973 },
  { C: 100, scaledOptimum: 7009.77 },
])('the spam problem at C = $C, with default solver options', ({ C, scaledOptimum }) => {
  const l2 = 1 / (C * csr.rows);
  const relativeError = (weights: tf.Tensor) =>
    Math.abs(objective({ csr, labels, l2 }, weights.dataSync()) / (scaledOptimum * l2) - 1);

  it('converges to within 1e-6 of the optimum by fitLinear', async () => {
    const model = await fitLinear(X, labels, { loss: 'logistic', l2, intercept: false });
    expect(model.result.status).toBe('converged');
    expect(relativeError(model.weights)).toBeLessThanOrEqual(1e-6);
    model.dispose();
  });

  it('comes within 1e-4 of the optimum by minimize on a plain tfjs objective', async () => {
    const flips = tf.tensor1d(labels.map((label) => 1 - 2 * label));
    const start = tf.zeros([csr.columns]) as tf.Tensor1D;
    const { x } = await minimize((w) => {
      const loss = sparseMatMul(X, w).mul(flips).softplus().mean();
      return loss.add(tf.sum(w.square()).mul(l2 / 2));
    }, start);
    expect(relativeError(x)).toBeLessThanOrEqual(1e-4);
    tf.dispose([flips, start, x]);
  });
});
