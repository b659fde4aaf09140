import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { expectClose, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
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

describe('between steps', () => {
  it('holds the accepted weights, and the tensor count stays flat', async () => {
    const [model, [xs, ys]] = [network(), wave()];
    compile(model, 'meanSquaredError');
    const counts = [];
    await fitModel(model, xs, ys, {
      maxIterations: 40,
      memory: 3,
      validationData: [xs, ys],
      patience: 40,
      onIteration({ value, validationLoss }) {
        expect(evaluate(model, xs, ys) / value).toBeCloseTo(1, 3);
        expect(validationLoss / value).toBeCloseTo(1, 3);
        counts.push(tf.memory().numTensors);
      },
    });
    expect(counts.length).toBe(40);
    expect(Math.max(...counts.slice(20))).toBeLessThanOrEqual(Math.max(...counts.slice(0, 20)));
  });

  it.each(['throw', 'abort', 'NaN'])(
    'keeps the last accepted weights after a %s',
    async (mishap) => {
      const [model, [xs, ys]] = [network(tf.layers.batchNormalization()), wave()];
      const controller = new AbortController();
      let [calls, accepted] = [0, undefined];
      const loss = (targets, predictions) => {
        const losses = tf.metrics.meanSquaredError(targets, predictions);
        // In the second of three chunks.
        if (++calls < 20) return losses;
        if (mishap === 'throw') throw new Error('mishap');
        if (mishap === 'abort') controller.abort();
        return losses.mul(Number.NaN);
      };
      const outcome = await fitModel(model, xs, ys, {
        loss,
        batchSize: 20,
        signal: controller.signal,
        onIteration: () => {
          accepted = weightsOf(model);
        },
      }).then(
        ({ status }) => status,
        ({ message }) => message,
      );
      expect(outcome).toBe({ throw: 'mishap', abort: 'aborted', NaN: 'non-finite' }[mishap]);
      expect(weightsOf(model)).toEqual(accepted);
      if (mishap === 'abort') expect(calls).toBe(20);
    },
  );

  it('passes on a throw from onIteration, and can train again', async () => {
    const [model, [xs, ys]] = [network(), wave()];
    let reached: number;
    const onIteration = ({ value }) => {
      reached = value;
      throw new Error('enough');
    };
    await expect(fitModel(model, xs, ys, { ...MSE, onIteration })).rejects.toThrow('enough');
    expect((await fitModel(model, xs, ys, { ...MSE, maxIterations: 0 })).value).toBe(reached);
  });
});

describe('early stopping', () => {
  const noise = (seed) => [uniform([12, 2], seed), uniform([12], seed + 1)];

  it.each([
    ['early-stopped', { patience: 4 }],
    ['max-iterations', { patience: 100, maxIterations: 30 }],
  ])('restores the best weights, with status %s', async (status, options) => {
    const model = network(tf.layers.batchNormalization({ momentum: 0.5 }));
    const seen = [weightsOf(model)];
    const result = await fitModel(model, ...noise(1), {
      ...MSE,
      ...options,
      validationData: noise(3),
      onIteration: () => seen.push(weightsOf(model)),
    });
    const losses = result.history.map(({ validationLoss }) => validationLoss);
    const best = losses.indexOf(Math.min(...losses));
    expect(result).toMatchObject({ status, converged: false, bestIteration: best });
    expect(result.iterations).toBe(options.maxIterations ?? best + 4);
    expect(result.value).toBe(result.history[best].loss);
    expect(weightsOf(model)).toEqual(seen[best]);
  });

  it('does not call restored weights converged', async () => {
    const model = stack(dense(1, { inputShape: [1], useBias: false, kernelInitializer: 'ones' }));
    const one = vector([1]);
    const options = { ...MSE, validationData: [one, one], patience: 100 };
    const result = await fitModel(model, one, vector([4]), options);
    expect(result).toMatchObject({ status: 'early-stopped', value: 9, gradientNorm: 6 });
    expect(weightsOf(model)).toEqual([1]);
  });
});

describe('layers with side effects', () => {
  it('holds dropout within a step, and redraws it for the next and for each chunk', async () => {
    const model = stack(dense(40, { inputShape: [1] }), tf.layers.dropout({ rate: 0.5 }));
    const masks = [[]];
    const loss = (targets, predictions) => {
      masks.at(-1).push(
        predictions
          .dataSync()
          .map((y) => Number(y === 0))
          .join(''),
      );
      return tf.metrics.meanSquaredError(targets, predictions);
    };
    const options = { loss, batchSize: 1, maxIterations: 4, onIteration: () => masks.push([]) };
    await fitModel(model, vector([1, 2]), uniform([2, 40]), options);
    const steps = masks.slice(0, 4);
    for (const step of steps) {
      expect(step.length).toBeGreaterThanOrEqual(4);
      expect(step).toEqual(step.map((_, call) => step[call % 2]));
    }
    expect(new Set(steps.flat()).size).toBe(8);
  });

  it.each([undefined, 3])(
    'moves BatchNorm statistics once a step, batchSize %s',
    async (batchSize) => {
      const normalization = tf.layers.batchNormalization({ inputShape: [1], momentum: 0.9 });
      const model = stack(normalization, dense(3, { activation: 'tanh' }), dense(1));
      const [xs, ys] = [vector([1, 2, 4, 8, 10]), vector([1, -1, 2, 0, 1])];
      await fitModel(model, xs, ys, { ...MSE, batchSize, maxIterations: 6 });
      expectClose(weightsOf(normalization).slice(2, 3), [5 * (1 - 0.9 ** 6)], 1e-5);
    },
  );

  it('predicts as it trained when BatchNorm has no momentum', async () => {
    const [model, [xs, ys]] = [network(tf.layers.batchNormalization({ momentum: 0 })), wave()];
    compile(model, 'meanSquaredError');
    const { value } = await fitModel(model, xs, ys, { maxIterations: 10 });
    expect(evaluate(model, xs, ys) / value).toBeCloseTo(1, 3);
  });
});
