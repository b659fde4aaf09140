import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import {
  compile,
  dense,
  evaluate,
  MSE,
  network,
  stack,
  uniform,
  wave,
  weightsOf,
} from './fit-model-support.js';

useWasmWithoutLeaks();

describe('validationSplit', () => {
  it.each([undefined, 7])('trains on the other rows, batchSize %s', async (batchSize) => {
    const [model, [xs, ys]] = [network(), wave(40)];
    compile(model, 'meanSquaredError');
    const result = await fitModel(model, xs, ys, {
      validationSplit: 0.25,
      batchSize,
      maxIterations: 5,
    });
    const { validationRows, history, bestIteration } = result;
    const lossOn = (rows) => evaluate(model, owned(xs.gather(rows)), owned(ys.gather(rows)));
    const others = [...Array(40).keys()].filter((row) => !validationRows.includes(row));
    expect(others.length).toBe(30);
    expect(result.value).toBeCloseTo(lossOn(others), 5);
    expect(history[bestIteration].validationLoss).toBeCloseTo(lossOn(validationRows), 5);
  });

  it.each(['sparseCategoricalCrossentropy', 'categoricalCrossentropy'])(
    'holds out the same share of each class of a sorted file, every time, for %s',
    async (loss) => {
      const labels = [30, 15, 5].flatMap((count, label) => Array(count).fill(label));
      const indices = owned(tf.tensor1d(labels, 'int32'));
      const ys = loss.startsWith('sparse') ? indices : owned(tf.oneHot(indices, 3));
      const model = stack(dense(3, { inputShape: [2], activation: 'softmax' }));
      const fit = [model, uniform([50, 2]), ys, { loss, validationSplit: 0.2, maxIterations: 0 }];
      const { validationRows } = await fitModel(...fit);
      expect(validationRows.map((row) => labels[row])).toEqual([0, 0, 0, 0, 0, 0, 1, 1, 1, 2]);
      expect((await fitModel(...fit)).validationRows).toEqual(validationRows);
    },
  );
});

describe('l2', () => {
  it.each([{}, { batchSize: 3 }, { compile: 'once' }, { compile: false }])(
    'is ridge regression with a free bias, with %o',
    async (options) => {
      const model = stack(dense(1, { inputShape: [1] }));
      const [xs, ys] = [vector([-1, -1, 1, 1]), vector([7, 7, 13, 13])];
      const result = await fitModel(model, xs, ys, { ...MSE, ...options, l2: 4 });
      // (w − 3)² + (b − 10)² + 2w²
      expectClose(weightsOf(model), [1, 10], 1e-3);
      expect(result.value).toBeCloseTo(6, 4);
      expect(result.l2).toBe(4);
    },
  );

  it.each(['auto', 'once'])("reports what 'auto' chose, under compile: %s", async (option) => {
    const [model, [xs, ys]] = [network(), wave(40)];
    const options = { ...MSE, compile: option, validationData: wave(20, 2), maxIterations: 60 };
    const { l2, value } = await fitModel(model, xs, ys, { ...options, l2: 'auto' });
    const again = await fitModel(model, xs, ys, { ...MSE, l2, maxIterations: 0 });
    expect(again.value).toBeCloseTo(value, 5);
  });
});
