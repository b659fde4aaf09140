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

  it("refits on all rows after 'auto', and counts both runs against the limits", async () => {
    const train = async (options) => {
      const [model, data] = [network(), wave(40)];
      const settings = { ...MSE, validationSplit: 0.2, l2: 'auto', patience: 8, compile: 'once' };
      const result = await fitModel(model, ...data, { ...settings, ...options });
      const onAll = await fitModel(model, ...data, { ...MSE, l2: result.l2, epochs: 0 });
      return { ...result, onAll: onAll.value };
    };
    const { status, history, iterations, value, onAll } = await train({});
    expect(status).toBe('early-stopped');
    expect(value).toBeCloseTo(onAll, 5);
    expect(history.length).toBe(iterations + 1);
    expect(history.at(-1)).toEqual({ loss: value });
    expect(await train({ epochs: iterations - 1 })).toMatchObject({
      status: 'max-iterations',
      iterations: iterations - 1,
    });
  });

  it.each([
    ['meanSquaredError', { targets: 100, weights: 1 }, 100],
    ['meanAbsoluteError', { targets: 100, weights: 1 }, 1],
    ['meanSquaredError', { targets: 1, weights: 0.01 }, 0.01],
  ])("starts 'auto' in the units of %s with %o", async (loss, units, factor) => {
    const first = async ({ targets, weights }) => {
      const data = [uniform([4, 2]), vector([5, 5, 3, 3].map((y) => y * targets))];
      const options = {
        loss,
        validationData: data,
        sampleWeight: Array(4).fill(weights),
        batchSize: 2,
      };
      return (await fitModel(network(), ...data, { ...options, l2: 'auto', epochs: 0 })).l2;
    };
    expect((await first(units)) / (await first({ targets: 1, weights: 1 }))).toBeCloseTo(factor, 4);
  });

  it("goes on from the minimum under one penalty of 'auto' to the next", async () => {
    const model = stack(dense(1, { inputShape: [1] }));
    const data = [vector([-1, 1]), vector([-3, 3])];
    await fitModel(model, ...data, { ...MSE, validationData: data, l2: 'auto', compile: 'once' });
    expectClose(weightsOf(model), [3, 0], 1e-2);
  });

  it.each(['auto', 'once'])("reports what 'auto' chose, under compile: %s", async (option) => {
    const [model, [xs, ys]] = [network(), wave(40)];
    const options = { ...MSE, compile: option, validationData: wave(20, 2), maxIterations: 30 };
    const { l2, value } = await fitModel(model, xs, ys, { ...options, l2: 'auto' });
    const again = await fitModel(model, xs, ys, { ...MSE, l2, maxIterations: 0 });
    expect(again.value).toBeCloseTo(value, 5);
  });
});
