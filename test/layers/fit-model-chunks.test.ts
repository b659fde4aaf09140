import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { expect, it } from 'vitest';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { batchesOf, dense, MSE, network, stack, wave, weightsOf } from './fit-model-support.js';

useWasmWithoutLeaks();

it('gives the gradient of the whole, with an uneven last chunk and a regularizer', async () => {
  const [xs, ys] = wave(53);
  const model = network(dense(3, { kernelRegularizer: tf.regularizers.l2({ l2: 0.1 }) }));
  const variables = model.trainableWeights.map((weight) => weight.read());
  const { value, grads } = owned(
    tf.variableGrads(() => {
      const error = model.apply(xs).flatten().sub(ys).square().mean();
      return error.add(variables[2].square().sum().mul(0.1));
    }, variables),
  );
  const flat = (tensors) => tensors.flatMap((tensor) => [...tensor.dataSync()]);
  const expected = flat(variables.map(({ name }) => grads[name]));
  const dataset = batchesOf(xs, ys, 10);
  for (const train of [
    (options) => fitModel(model, xs, ys, options),
    (options) => fitModel(model, xs, ys, { ...options, batchSize: 10 }),
    (options) => fitModel(model, dataset, options),
    (options) => fitModel(model, dataset, null, options),
  ]) {
    let gradient: number[];
    const preconditioner = (parts) => {
      gradient ??= flat(parts);
      return parts;
    };
    const result = await train({ ...MSE, preconditioner, maxIterations: 0 });
    expectClose(gradient, expected, 1e-6);
    expect(result.value).toBeCloseTo(value.dataSync()[0], 5);
  }
});

it('weighs the rows and classes of a shuffled dataset, and validates on one', async () => {
  const rows = [0, 0, 1, 1, 1].map((y, row) => ({ xs: [1], ys: y, sampleWeight: row + 1 }));
  const dataset = tf.data.array(rows).shuffle(5, 'seed').batch(2);
  const model = stack(dense(1, { inputShape: [1], useBias: false }));
  const options = { ...MSE, classWeight: { 0: 2, 1: 0.5 }, validationData: dataset };
  const { history } = await fitModel(model, dataset, options);
  // Class 0 weighs 2 × (1 + 2), and class 1 weighs 0.5 × (3 + 4 + 5).
  expectClose(weightsOf(model), [0.5], 1e-3);
  expect(history.at(-1).validationLoss).toBeCloseTo((15 * 0.25) / 5, 2);
});

it.each(['tensors', 'a dataset'])(
  'needs no more memory for ten times the rows of %s',
  async (kind) => {
    async function peakBytes(rows) {
      const [model, [xs, ys]] = [network(), wave(rows)];
      const options = { ...MSE, maxEvaluations: 2 };
      const before = tf.memory().numBytes;
      const { peakBytes } = await tf.profile(() =>
        kind === 'tensors'
          ? fitModel(model, xs, ys, { ...options, batchSize: 200 })
          : fitModel(model, batchesOf(xs, ys, 200), options),
      );
      // tfjs counts the bytes of a view again, though it shares the caller's data.
      const views = kind === 'tensors' ? 4 * (xs.size + ys.size) : 0;
      return peakBytes - before - views;
    }
    expect(await peakBytes(6000)).toBeLessThanOrEqual(1.02 * (await peakBytes(600)));
  },
);

it('lets a timer abort a first pass that would never end', async () => {
  const endless = tf.data.generator(function* () {
    while (true) yield { xs: tf.ones([1, 2]), ys: tf.ones([1]) };
  });
  const model = network();
  const before = weightsOf(model);
  const result = await fitModel(model, endless, { ...MSE, signal: AbortSignal.timeout(1) });
  expect(result).toMatchObject({ status: 'aborted', value: Number.NaN, history: [] });
  expect(weightsOf(model)).toEqual(before);
});

it('ends when the signal aborts a validation pass', async () => {
  const [model, [xs, ys]] = [network(), wave()];
  const controller = new AbortController();
  let batches = 0;
  const validationData = batchesOf(xs, ys, 25).map((batch) => {
    // Two for the survey and two for the start come first.
    if (++batches === 5) controller.abort();
    return batch;
  });
  const options = { ...MSE, validationData, signal: controller.signal };
  const { status, history, value } = await fitModel(model, xs, ys, options);
  expect(status).toBe('aborted');
  expect(history.slice(1)).toEqual([{ loss: value }]);
});
