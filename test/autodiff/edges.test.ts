// Points where differences say nothing: kinks, ties, zeros, and 0 × ∞. And objectives that tfjs's own
// gradients get wrong, minimised.
import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { Evaluator } from '../../src/autodiff/compiler.js';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import { GRADIENTS } from './edge-cases.js';

useWasmWithoutLeaks();

const misfit = (y, target) => y.sub(target).square().sum();
const DOSES = [0, 1, 2, 4];
const response = (k, h) => {
  const u = tf.div(DOSES, k).pow(h);
  return u.div(u.add(1));
};
const huber = (r) => tf.where(r.abs().less(1), r.square().div(2), r.abs().sub(0.5)).sum();

/** An objective, a start, and the minimiser. */
const MINIMA = {
  mirrorPad: [
    (x) => misfit(x.mirrorPad([[1, 1]], 'symmetric'), [5, 1, 2, 3, 7]),
    [0, 0, 0],
    [3, 2, 5],
  ],
  cumsum: [
    (x) => misfit(x.reshape([2, 2]).cumsum(0).flatten(), [1, 2, 4, 8]),
    [0, 0, 0, 0],
    [1, 2, 3, 6],
  ],
  gather: [(x) => misfit(x.gather([0, 0, 1]), [1, 3, 5]), [0, 0], [2, 5]],
  "Huber's loss by where": [(x) => huber(tf.sub([1, 2, 3, 50], x)), [0], [2.5]],
  squaredDifference: [(x) => tf.squaredDifference([1, 2, 6], x.reshape([])).sum(), [0], [3]],
  'a squared norm': [(x) => misfit(x, [1, 2]).add(x.norm().square()), [0, 0], [0.5, 1]],
  "Hill's curve with a dose of 0": [
    (x) => misfit(response(...tf.unstack(x)), response(2, 0.7)),
    [1, 1],
    [2, 0.7],
  ],
  log1p: [(x) => misfit(x.log1p().mul(1e8), 1), [0], [1e-8]],
};

describe.each(['auto', false] as const)('with compile: %s', (compile) => {
  function gradientAt(f, point) {
    const [x, evaluator] = [vector(point), owned(new Evaluator(compile))];
    return owned(evaluator.evaluate([x], () => differentiate(() => f(x), [x]).gradients))[0];
  }

  it.each(Object.entries(GRADIENTS))('differentiates %s', (_, [f, point, expected]) => {
    expectClose(gradientAt(f, point), expected, 1e-5);
  });

  it('leaves a slope that is infinite so', () => {
    for (const f of [tf.sqrt, (x) => x.pow(0.3)])
      expect(gradientAt(f, [0]).dataSync()[0]).toBe(Infinity);
  });

  it.each(Object.entries(MINIMA))('minimises with %s', async (_, [f, start, expected]) => {
    const { x } = await minimize(f, vector(start), { compile });
    expectClose(owned(x), expected, 1e-3 * Math.max(...expected));
  });
});
