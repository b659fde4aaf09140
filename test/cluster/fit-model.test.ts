import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import {
  batchesOf,
  dense,
  MSE,
  network,
  stack,
  wave,
  weightsOf,
} from '../layers/fit-model-support.js';
import { classes, expectSameStart, fitTogether, rowsOf, SPARSE, softmax } from './model-support.js';
import { errorsOnRanks } from './support.js';

useWasmWithoutLeaks();

describe('a fit on several ranks', () => {
  it('takes tensors, chunks and datasets, and scores all ranks’ rows', async () => {
    const [data, heldOut] = [wave(50), wave(20, 2)];
    const options = { ...MSE, metrics: 'mae', epochs: 2 };
    const alone = await fitModel(network(), ...data, { ...options, validationData: heldOut });
    const result = await fitTogether(4, (rank) => {
      const [xs, ys] = rowsOf(data, [20, 17, 13, 0], rank);
      const validationData = rowsOf(heldOut, [0, 5, 3, 12], rank);
      return rank < 2
        ? [
            network(),
            xs,
            ys,
            { ...options, validationData, ...(rank && { batchSize: 5, compile: false }) },
          ]
        : [
            network(),
            batchesOf(xs, ys, 4),
            null,
            { ...options, validationData: batchesOf(...validationData, 5) },
          ];
    });
    expectSameStart(result, alone);
  });

  it('exchanges about one vector a step', async () => {
    const data = wave();
    const { vectors, iterations } = await fitTogether(2, (rank) => [
      network(),
      ...rowsOf(data, [30, 20], rank),
      { ...MSE, epochs: 40 },
    ]);
    expect(iterations).toBe(40);
    expect(vectors).toBeLessThan(55);
  });

  it('takes the moving statistics over all rows, and the frozen weights from rank 0', async () => {
    const data = wave();
    const models = range(3, (rank) =>
      stack(
        tf.layers.batchNormalization({ inputShape: [2], momentum: 0 }),
        dense(3, {
          trainable: false,
          kernelInitializer: tf.initializers.heNormal({ seed: rank + 1 }),
        }),
        dense(1),
      ),
    );
    const frozen = weightsOf(models[0].layers[1]);
    await fitTogether(3, (rank) => [
      models[rank],
      ...rowsOf(data, [0, 40, 10], rank),
      { ...MSE, epochs: 3 },
    ]);
    const [, , mean, variance] = models[2].layers[0].getWeights();
    const variances = range(2, (rank) =>
      owned(tf.tidy(() => tf.moments(rowsOf(data, [40, 10], rank)[0], 0).variance)),
    );
    expectClose(mean, owned(data[0].mean(0)).arraySync(), 1e-6);
    expectClose(
      variance,
      tf.tidy(() => variances[0].mul(0.8).add(variances[1].mul(0.2)).arraySync()),
      1e-6,
    );
    expect(weightsOf(models[2].layers[1])).toEqual(frozen);
  });

  it('redraws dropout masks in step with a rank that has no rows', async () => {
    const data = wave();
    const { iterations, functionEvaluations } = await fitTogether(3, (rank) => [
      network(tf.layers.dropout({ rate: 0.1 })),
      ...rowsOf(data, [25, 0, 25], rank),
      { ...MSE, epochs: 4 },
    ]);
    expect(iterations).toBe(4);
    expect(functionEvaluations).toBeGreaterThanOrEqual(8);
  });

  it('holds out its share of all rows, however few a rank has', async () => {
    const data = classes(40);
    const counts = [1, 0, 36, 3];
    const { own, history } = await fitTogether(4, (rank) => [
      softmax(),
      ...rowsOf(data, counts, rank),
      { ...SPARSE, validationSplit: 0.25, epochs: 0 },
    ]);
    const rows = own.flatMap(({ validationRows }, rank) =>
      validationRows.map((row) => row + [0, 1, 1, 37][rank]),
    );
    expect(rows).toHaveLength(10);
    const validationData = data.map((tensor) => owned(tensor.gather(rows)));
    const alone = await fitModel(softmax(), ...data, { ...SPARSE, validationData, epochs: 0 });
    expect(history[0].validationLoss).toBeCloseTo(alone.history[0].validationLoss, 5);
  });
});

describe('what happens on one rank', () => {
  const withSecond = (optionsOf) => {
    const data = wave();
    return (rank) => {
      const model = network();
      model.compile({ ...MSE, metrics: ['mae'], optimizer: owned(tf.train.sgd(0)) });
      const [xs, ys] = rowsOf(data, [30, 20], rank);
      return [model, xs, ys, { epochs: 9, ...(rank === 1 ? optionsOf(model) : { batchSize: 8 }) }];
    };
  };

  it('stops all if it is model.stopTraining, and its callbacks get the metrics', async () => {
    const logs = [];
    const result = await fitTogether(
      2,
      withSecond((model) => ({
        callbacks: {
          onEpochEnd: (_, entry) => {
            model.stopTraining = logs.push(entry) === 2;
          },
        },
      })),
    );
    expect(result).toMatchObject({ status: 'early-stopped', iterations: 2 });
    expect(logs[1].mae).toBe(result.history[2].metrics.mae);
  });

  it('ends all if it is an abort or a time limit', async () => {
    const stop = new AbortController();
    const aborted = await fitTogether(
      2,
      withSecond(() => ({ signal: stop.signal, onIteration: () => stop.abort() })),
    );
    expect(aborted).toMatchObject({ status: 'aborted', iterations: 1 });
    expect(
      (
        await fitTogether(
          2,
          withSecond(() => ({ maxSeconds: 0 })),
        )
      ).status,
    ).toBe('max-time');
  });

  const fail = () => {
    throw new Error('The disk is full.');
  };

  it.each([
    [() => ({ options: { onIteration: fail } }), /The disk is full/],
    [() => ({ options: { callbacks: { onTrainEnd: fail } } }), /The disk is full/],
    [() => ({ options: { l2: -1 } }), /Option 'l2' must be/],
    [() => ({ options: { loss: 'meanAbsoluteError' } }), /'loss' is meanSquaredError on rank 0/],
    [
      () => ({ options: { validationData: wave() } }),
      /Only 1 of the 2 ranks have 'validationData'/,
    ],
    [() => ({ ys: owned(tf.fill([50], NaN)) }), /ys holds NaN in row 0/],
    [
      () => ({ model: network(dense(2)) }),
      /'model.weights\[2\]' is of shape \[6,1\] on rank 0, but of shape \[6,2\]/,
    ],
  ])('is thrown on all if it is an error: %#', async (second, message) => {
    const data = wave();
    const errors = await errorsOnRanks(2, (cluster) => {
      const { model = network(), ys = data[1], options } = cluster.rank ? second() : {};
      return fitModel(model, data[0], ys, { ...MSE, epochs: 2, ...options, cluster });
    });
    for (const error of errors) expect(error.message).toMatch(message);
  });
});

it('refuses a fit in which no rank has a row', async () => {
  const data = rowsOf(wave(), [0], 0);
  const errors = await errorsOnRanks(2, (cluster) =>
    fitModel(network(), ...data, { ...MSE, cluster }),
  );
  for (const error of errors) expect(error.message).toMatch(/training data is empty/);
});
