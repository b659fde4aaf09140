import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize } from 'tfjs-cg';
import { expect, test } from 'vitest';
import { dot, normal, range } from '../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const rounded = (values) => values.map(Math.fround);

/** Textbook CG on (XᵀX/rows + l2)w = Xᵀy/rows, with every vector rounded to float32. */
function linearCgIterations(X, y, l2, reduction) {
  const transposed = range(X[0].length, (j) => X.map((row) => row[j]));
  const mean = (r) => transposed.map((column) => dot(column, r) / X.length);
  let residual = rounded(mean(y));
  let direction = residual;
  const goal = reduction ** 2 * dot(residual, residual);
  for (let iterations = 0; ; iterations++) {
    const rr = dot(residual, residual);
    if (rr <= goal) return iterations;
    const product = mean(rounded(X.map((row) => dot(row, direction))));
    const curved = rounded(product.map((value, j) => value + l2 * direction[j]));
    const step = rr / dot(direction, curved);
    residual = rounded(residual.map((value, j) => value - step * curved[j]));
    const beta = dot(residual, residual) / rr;
    direction = rounded(residual.map((value, j) => value + beta * direction[j]));
  }
}

test.each([
  [400, 200, 10, 1e-3],
  [400, 200, 100, 1e-4],
  [150, 500, 30, 1e-4],
])(
  'ridge on %i × %i, scales over %i: MPRP keeps up with linear CG',
  async (rows, n, spread, l2) => {
    const next = normal(rows + spread);
    const X = range(rows, () => rounded(range(n, (j) => next() / spread ** (j / n))));
    const y = rounded(range(rows, next));
    const options = { relativeGradientTolerance: 1e-4 };
    const allowed = 1.2 * linearCgIterations(X, y, l2, 1e-4);

    const fits = [{}, { memory: 0 }].map((way) => ({ l2, intercept: false, ...options, ...way }));
    const results = [];
    for (const fit of fits)
      results.push(owned(await fitLinear(X, y, { ...fit, precision: 'float32' })).result);
    const [matrix, targets] = [owned(tf.tensor2d(X)), vector(y)];
    const ridge = (w) =>
      matrix.dot(w).sub(targets).square().mean().add(w.square().sum().mul(l2)).div(2);
    const general = await minimize(ridge, owned(tf.zeros([n])), options);
    owned(general.x);

    for (const { status, iterations } of [...results, general]) {
      expect(status).toBe('converged');
      expect(iterations).toBeLessThanOrEqual(allowed);
    }
  },
);
