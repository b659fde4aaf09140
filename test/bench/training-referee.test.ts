import * as tf from '@tensorflow/tfjs';
import { beforeAll, expect, it } from 'vitest';
import { fullLoss } from '../../bench/layers/referee.js';
import { denseNetwork } from '../../examples/network.js';
import { selectBackend } from '../../src/index.js';

beforeAll(() => selectBackend('wasm'));

function identityModel(output) {
  const model = denseNetwork([2, 2], { hidden: 'linear', output }, 1);
  model.setWeights([tf.eye(2), tf.zeros([2])]);
  return model;
}

it('averages squared errors over rows and outputs', () => {
  const samples = { xs: tf.tensor2d([1, 2, 3, 4], [2, 2]), ys: tf.zeros([2, 2]) };
  expect(fullLoss(identityModel('linear'), samples, 'meanSquaredError')).toBe(7.5);
});

it.each([-30, 0, 30])('measures the cross-entropy at a margin of %d', (margin) => {
  const samples = { xs: tf.tensor2d([[0, margin]]), ys: tf.tensor2d([[0, 1]]) };
  const loss = fullLoss(identityModel('softmax'), samples, 'categoricalCrossentropy');
  expect(loss / Math.log1p(Math.exp(-margin))).toBeCloseTo(1, 5);
});

it('gives equal weights for equal seeds alone', () => {
  const [first, again, other] = [0, 0, 1].map((seed) =>
    denseNetwork([3, 4, 2], { hidden: 'tanh' }, seed)
      .getWeights()
      .map((w) => w.arraySync()),
  );
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});
