import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import { expect, it } from 'vitest';
import { spamCases, spamProblem, WASM_ITERATIONS } from '../backends/spam-cases.js';
import { owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

it('hashes 6,046 mails, 1,896 of them spam, into 5,056,662 entries', () => {
  const { csr, labels } = spamProblem(1);
  expect([csr.rows, csr.columns, csr.values.length]).toEqual([6046, 2 ** 20, 5_056_662]);
  expect(labels.filter((label) => label === 1)).toHaveLength(1896);
});

for (const { title, run } of spamCases) it(title, () => run(undefined));

it.each([1, 100])('takes the iterations at C = %d that GPUs are held to, by MPRP', async (C) => {
  const { csr, labels, l2 } = spamProblem(C);
  const options = { loss: 'logistic', l2, intercept: false, method: 'mprp', memory: 'auto' };
  const { result } = owned(await fitLinear(owned(SparseMatrix.fromCSR(csr)), labels, options));
  expect(result.converged).toBe(true);
  expect(Math.abs(result.iterations - WASM_ITERATIONS[C])).toBeLessThanOrEqual(1);
});

it.each([1, 100])('comes within 1e-4 at C = %d by minimize on a plain objective', async (C) => {
  const { csr, labels, l2, relativeError } = spamProblem(C);
  const X = owned(SparseMatrix.fromCSR(csr));
  const flips = vector(labels.map((label) => 1 - 2 * label));
  const { x } = await minimize(
    (w) => {
      const loss = sparseMatMul(X, w).mul(flips).softplus().mean();
      return loss.add(tf.sum(w.square()).mul(l2 / 2));
    },
    owned(tf.zeros([csr.columns])),
  );
  expect(relativeError(owned(x).dataSync())).toBeLessThanOrEqual(1e-4);
});
