// Shapes on which an l1 fit takes its shortcuts: a sample, float32 products, a factor, screening.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, fitLinearPath } from 'tfjs-cg';
import { expect, test } from 'vitest';
import { hostRuntime } from '../../src/device/wasm/host-runtime.js';
import { dot, normal, range } from '../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

function correlated(rows, columns) {
  const next = normal(rows);
  const X = range(rows, () => {
    let value = 0;
    return range(columns, () => {
      value = 0.8 * value + 0.6 * next();
      return Math.fround(value + 1);
    });
  });
  return { X, y: X.map((x) => x[0] - x[7] + next()), tensor: owned(tf.tensor2d(X)) };
}

function expectMinimum(model, X, slopeOf) {
  expect(model.result.status).toBe('converged');
  const w = model.weights.arraySync();
  const slopes = X.map((x, i) => slopeOf(dot(x, w) + model.intercept, i) / X.length);
  const excesses = w.map((weight, j) => {
    const slope = X.reduce((sum, x, i) => sum + x[j] * slopes[i], 0);
    return weight ? Math.abs(slope + model.l1 * Math.sign(weight)) : Math.abs(slope) - model.l1;
  });
  expect(Math.max(...excesses)).toBeLessThan(2e-6);
}

test('every fit of a path on wide data is a minimum, and the memory is given back', async () => {
  const { X, y, tensor } = correlated(151, 900);
  const firstFree = () => hostRuntime().heap.withScratch(2 ** 16, (address) => address);
  const before = firstFree();
  const path = (await fitLinearPath(tensor, y, { l1: 'auto', steps: 10 })).map(owned);
  for (const model of path) expectMinimum(model, X, (z, i) => z - y[i]);
  expect(firstFree()).toBe(before);
});

test('a logistic fit to tall data is a minimum', async () => {
  const { X, y, tensor } = correlated(20_001, 30);
  const labels = y.map((value) => Number(value > 0));
  const model = owned(await fitLinear(tensor, labels, { loss: 'logistic', l1: 1e-4 }));
  expectMinimum(model, X, (z, i) => 1 / (1 + Math.exp(-z)) - labels[i]);
});
