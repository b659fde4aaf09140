import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { expect, test } from 'vitest';
import { range, uniform } from '../../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks, vector } from '../../fixtures/tensors.js';

useWasmWithoutLeaks();

const N = 1_000_000;

/** One tensor for each place in a block of the extended problem. */
const blocks = (start) => owned(start.map((entry) => tf.fill([N / start.length], entry)));

async function worstError(objective, x0, minimum) {
  const { x, status } = await minimize(objective, x0);
  owned(x);
  expect(status).toBe('converged');
  return tf.tidy(() => tf.concat(x).sub(minimum).abs().max().arraySync());
}

test('extended Rosenbrock converges at a million variables', async () => {
  const objective = ([x, y]) => x.sub(1).square().add(y.sub(x.square()).square().mul(100)).sum();
  expect(await worstError(objective, blocks([-1.2, 1]), 1)).toBeLessThan(1e-3);
});

test('extended Powell converges at a million variables', async () => {
  const objective = ([a, b, c, d]) =>
    tf
      .addN([
        a.add(b.mul(10)).square(),
        c.sub(d).square().mul(5),
        b.sub(c.mul(2)).square().square(),
        a.sub(d).square().square().mul(10),
      ])
      .sum();
  // The minimum is quartic, so x is known only to about the root of the precision.
  expect(await worstError(objective, blocks([3, -1, 0, 1]), 0)).toBeLessThan(1e-2);
});

test('a sum whose rounding hides its last 1% does not end the run early', async () => {
  const next = uniform(3);
  const [weights, centres] = [vector(range(N, () => 0.1 + next())), vector(range(N, next))];
  // Outside autodiff, `sum` is tfjs's own, which accumulates in float32.
  const objective = {
    valueAndGradient: ([x]) => ({
      value: x.sub(centres).square().mul(weights).add(0.1).sum(),
      gradient: [x.sub(centres).mul(weights).mul(2)],
    }),
  };
  expect(await worstError(objective, blocks([0]), centres)).toBeLessThan(1e-4);
});
