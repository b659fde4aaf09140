import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { differentiate } from '../src/minimize/autodiff.js';
import { expectClose, useWasmWithoutLeaks } from './support.js';

useWasmWithoutLeaks();

function expectTfjsGradient(f, shape) {
  tf.tidy(() => {
    const x = tf.randomNormal(shape, 0, 1, 'float32', 1);
    const { value, grad } = tf.valueAndGrad(f)(x);
    const ours = differentiate(() => f(x), [x]);
    expectClose(ours.value, value.dataSync(), 1e-5 * Math.abs(value.dataSync()[0]));
    expectClose(ours.gradients[0], grad.dataSync(), 1e-5 * grad.abs().max().dataSync()[0]);
  });
}

it.each([[undefined], [0], [-1], [[0, 2]]])('agrees with tfjs on sum and mean over %j', (axis) => {
  for (const keepDims of [false, true]) {
    expectTfjsGradient((x) => x.sum(axis, keepDims).square().sum(), [2, 3, 4]);
    expectTfjsGradient((x) => x.mean(axis, keepDims).exp().mean(), [2, 3, 4]);
  }
});

it("puts tfjs's gradients back, also after a throw", () => {
  const { gradFunc } = tf.getGradient('Sum');
  const x = tf.scalar(1);
  expect(() => differentiate(() => expect.unreachable('thrown'), [x])).toThrow('thrown');
  expect(tf.getGradient('Sum').gradFunc).toBe(gradFunc);
  x.dispose();
});
