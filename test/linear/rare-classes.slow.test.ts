import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { expect, test } from 'vitest';
import { estimateOf } from '../../src/linear/linear-model.js';
import { normal, range, toCsr, uniform } from '../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const [CLASSES, LEVELS, L2] = [5, 45, 1e-6];

/** Six factors with rare levels, and amounts with long tails that all but settle the rarer classes. */
function claims(rows) {
  const [draw, noise] = [uniform(2), normal(3)];
  const X = range(rows, () => {
    const row = new Array(6 * LEVELS).fill(0);
    for (const factor of range(6, Number))
      row[factor * LEVELS + Math.floor(LEVELS * draw() ** 3)] = 1;
    const amounts = range(3, () => (draw() < 0.1 ? Math.round(Math.exp(5 + 3 * noise())) : 0));
    return [...row, ...amounts];
  });
  const y = X.map((row) => {
    const severity = Math.log1p(row.at(-1) + row.at(-2)) / 3 + row[0] / 2 + noise() / 2;
    return Math.min(CLASSES - 1, Math.max(0, Math.floor(severity)));
  });
  return { csr: toCsr(X), y };
}

/** The objective and its slopes in the weights of the factors, by plain loops. */
function measure({ csr, y }, { weights, intercept }) {
  const gradient = Float64Array.from(weights, (weight) => L2 * weight);
  let value = (L2 / 2) * Float64Array.from(weights).reduce((sum, w) => sum + w * w, 0);
  for (let row = 0; row < csr.rows; row++) {
    const [start, end] = csr.rowPointers.slice(row, row + 2);
    const entries = range(end - start, (k) => [
      csr.columnIndices[start + k],
      csr.values[start + k],
    ]);
    const z = intercept.map((b, k) =>
      entries.reduce((sum, [j, x]) => sum + x * weights[j * CLASSES + k], b),
    );
    const top = Math.max(...z);
    const logTotal = top + Math.log(z.reduce((sum, margin) => sum + Math.exp(margin - top), 0));
    value += (logTotal - z[y[row]]) / csr.rows;
    for (const [k, margin] of z.entries()) {
      const slope = (Math.exp(margin - logTotal) - Number(k === y[row])) / csr.rows;
      for (const [j, x] of entries) gradient[j * CLASSES + k] += slope * x;
    }
  }
  return { value, slopes: gradient.subarray(0, 6 * LEVELS * CLASSES) };
}

// The smaller fit is in float64 from the start, and the larger begins in float32.
test.each([4000, 12_000])(
  'softmax with rare classes and long tails converges: %d rows',
  async (rows) => {
    const data = claims(rows);
    const X = owned(SparseMatrix.fromCSR(data.csr));
    const model = owned(
      await fitLinear(X, data.y, { loss: 'softmax', l2: L2, maxIterations: 800 }),
    );
    const { status, plan, value } = model.result;
    expect([status, plan.preconditioner]).toEqual(['converged', 'cholesky']);
    const measured = measure(data, estimateOf(model));
    expect(value / measured.value).toBeCloseTo(1, 8);
    // By strong convexity, these weights can gain no more than ‖g‖²/2·l2.
    expect(Math.hypot(...measured.slopes) ** 2 / (2 * L2)).toBeLessThan(1e-6 * value);
  },
);
