// The active backend is cpu, so a rank with much work moves to wasm and one with little stays.
import * as tf from '@tensorflow/tfjs';
import { fitModel, minimize } from 'tfjs-cg';
import { afterEach, expect, it, vi } from 'vitest';
import { exhaustWasmAfter } from '../device/handover-cases.js';
import { owned, useBackendWithoutLeaks } from '../fixtures/tensors.js';
import { dense, MSE, stack, uniform } from '../layers/fit-model-support.js';
import { fitTogether, rowsOf } from './model-support.js';
import { errorsOnRanks, onRanks } from './support.js';

useBackendWithoutLeaks(() => tf.setBackend('cpu'));
afterEach(() => vi.restoreAllMocks());

const COUNTS = [30, 3970];

function regression() {
  const xs = uniform([4000, 20]);
  return [xs, owned(tf.tidy(() => xs.sum(1, true).div(3).sin()))];
}

function terms() {
  const data = regression();
  return COUNTS.map((_, rank) => {
    const [xs, ys] = rowsOf(data, COUNTS, rank);
    return (w) => xs.mul(w).tanh().sum(1, true).sub(ys).square().sum();
  });
}

it('fits a model on cpu and wasm together', async () => {
  const data = regression();
  const linear = () => stack(dense(1, { inputShape: [20] }));
  const alone = await fitModel(linear(), ...data, MSE);
  const { own, value, status } = await fitTogether(2, (rank) => [
    linear(),
    ...rowsOf(data, COUNTS, rank),
    MSE,
  ]);
  expect(own.map(({ plan }) => plan.device)).toEqual(['cpu', 'wasm']);
  expect(status).toBe('converged');
  expect(Math.abs(value / alone.value - 1)).toBeLessThan(1e-6);
});

it('minimises on cpu and wasm together, in float32 if either is too large for float64', async () => {
  const [[small, large], x0] = [terms(), owned(tf.zeros([20]))];
  const alone = await minimize((w) => small(w).add(large(w)), x0);
  owned(alone.x);
  const [first, second] = await onRanks(2, async (cluster) => {
    const { x, plan, ...result } = await minimize([small, large][cluster.rank], x0, { cluster });
    return { plan, shared: { ...result, x: owned(x).arraySync() } };
  });
  expect([first.plan, second.plan]).toMatchObject([
    { device: 'cpu', precision: 'float32' },
    { device: 'wasm', precision: 'float32' },
  ]);
  expect(second.shared).toEqual(first.shared);
  expect(Math.abs(first.shared.value / alone.value - 1)).toBeLessThan(1e-6);
});

it.each([0, 9])(
  'ends all ranks if wasm is full on one after %i allocations',
  async (allocations) => {
    const [parts, x0] = [terms(), owned(tf.zeros([20]))];
    owned((await minimize(parts[1], x0, { maxIterations: 0 })).x);
    exhaustWasmAfter(allocations);
    const errors = await errorsOnRanks(2, (cluster) =>
      minimize(parts[cluster.rank], x0, { cluster }),
    );
    for (const error of errors) expect(error.message).toMatch(/4 GiB. Use more ranks/);
  },
);
