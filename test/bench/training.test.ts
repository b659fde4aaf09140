import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { splitTable } from '../../bench/layers/data.js';
import { lowerError, spread } from '../../bench/layers/report.js';
import { denseNetwork } from '../../examples/network.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

it('holds out other rows for each seed, and scales by the training rows alone', () => {
  const table = Array.from({ length: 21 }, (_, i) => ({ x: i < 20 ? i * i : null, y: i }));
  const columns = { numbers: ['x'], categories: [], target: 'y' };
  const [first, again, other] = [1, 1, 2].map((seed) =>
    tf.tidy(() => {
      const { train, heldOut } = splitTable(table, columns, seed);
      return [train, heldOut].map(({ xs }) => [...xs.dataSync()]);
    }),
  );
  expect(first.map((rows) => rows.length)).toEqual([15, 5]);
  expect(new Set(first.flat()).size).toBe(20);
  expect(tf.util.sum(first[0])).toBeCloseTo(0, 5);
  expect(Math.hypot(...first[0]) ** 2).toBeCloseTo(15, 4);
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

it('names a winner only beyond two standard errors of the paired differences', () => {
  expect(spread([1, 3, 5])).toEqual({ mean: 3, deviation: expect.closeTo(2) });
  expect(lowerError([1, 5, 9], [1.1, 5.2, 9.1])).toBe('fitModel');
  expect(lowerError([1.1, 5.2, 9.1], [1, 5, 9])).toBe('Adam');
  expect(lowerError([1, 5, 9], [2, 4.5, 9.1])).toBe('unclear');
});

it('gives equal weights for equal seeds alone', () => {
  const [first, again, other] = [0, 0, 1].map((seed) =>
    owned(denseNetwork([3, 4, 2], { hidden: 'tanh' }, seed))
      .getWeights()
      .map((w) => w.arraySync()),
  );
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});
