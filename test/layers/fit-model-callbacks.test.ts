import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { describe, expect, it, vi } from 'vitest';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { dense, MSE, network, stack, uniform, wave, weightsOf } from './fit-model-support.js';

useWasmWithoutLeaks();

const HOOKS = ['TrainBegin', 'EpochBegin', 'BatchBegin', 'BatchEnd', 'EpochEnd', 'TrainEnd'];

/** Notes each call late, so that one that is not awaited goes missing. */
const recorder = (calls) =>
  Object.fromEntries(
    HOOKS.map((hook) => [
      `on${hook}`,
      async (...given) => {
        await new Promise((resolve) => setTimeout(resolve));
        calls.push([
          hook,
          ...given.map((x) => (typeof x === 'number' ? x : Object.keys(x).sort())),
        ]);
      },
    ]),
  );

describe('callbacks', () => {
  it.each([
    ['an object', (hooks) => hooks],
    ['an array', (hooks) => [{}, hooks]],
    ['a CustomCallback', (hooks) => new tf.CustomCallback(hooks)],
    [
      'a tf.Callback beside an object',
      (hooks) => [Object.assign(new (class extends tf.Callback {})(), hooks), {}],
    ],
  ])('calls %s as model.fit calls its own', async (_, wrap) => {
    const [model, data, ours, theirs] = [network(), wave(8), [], []];
    model.compile({ ...MSE, optimizer: owned(tf.train.sgd(0)), metrics: ['mse'] });
    const options = { epochs: 2, validationSplit: 0.25, verbose: 0 };
    const result = await fitModel(model, ...data, { ...options, callbacks: wrap(recorder(ours)) });
    tf.engine().startScope();
    await model.fit(...data, { ...options, callbacks: recorder(theirs) });
    tf.engine().endScope();
    expect(ours).toEqual(theirs);
    expect(result.message).toMatch(/Reached epochs \(2\)/);
  });

  it('stops for model.stopTraining, and can train again', async () => {
    const [model, data] = [network(), wave()];
    const onEpochEnd = (epoch) => {
      model.stopTraining = epoch === 2;
    };
    const result = await fitModel(model, ...data, { ...MSE, callbacks: { onEpochEnd } });
    expect(result).toMatchObject({ status: 'early-stopped', iterations: 3, converged: false });
    expect((await fitModel(model, ...data, { ...MSE, epochs: 2 })).iterations).toBe(2);
  });

  it('stops for tf.callbacks.earlyStopping, and ends with the best weights in place', async () => {
    const [model, seen] = [network(), []];
    const note = () => void seen.push(weightsOf(model));
    const callbacks = [
      tf.callbacks.earlyStopping({ patience: 2 }),
      { onTrainBegin: note, onEpochEnd: note, onTrainEnd: note },
    ];
    const options = { ...MSE, validationSplit: 0.5, callbacks };
    const result = await fitModel(model, uniform([12, 2]), uniform([12], 5), options);
    expect(result.message).toMatch(/stopTraining/);
    expect(result.bestIteration).toBeLessThan(result.iterations);
    expect(seen.at(-1)).toEqual(seen[result.bestIteration]);
  });

  it.each(HOOKS)('passes on a rejection from on%s', async (hook) => {
    const callbacks = { [`on${hook}`]: () => Promise.reject(new Error('enough')) };
    const options = { ...MSE, validationSplit: 0.5, l2: 'auto', epochs: 1, callbacks };
    await expect(fitModel(network(), ...wave(4), options)).rejects.toThrow('enough');
  });

  it('prints a line a step if verbose', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    await fitModel(network(), ...wave(), { ...MSE, epochs: 2 });
    const { value } = await fitModel(network(), ...wave(), { ...MSE, epochs: 2, verbose: 1 });
    const lines = log.mock.calls.flat();
    log.mockRestore();
    expect(lines).toEqual([expect.any(String), `Epoch 2: loss=${value.toPrecision(4)}`]);
  });
});

describe('metrics', () => {
  const classes = (rows, count, seed) =>
    owned(tf.tidy(() => tf.randomUniform([rows, 1], 0, count, 'float32', seed).floor()));
  const oneHot = (rows, count, seed) => {
    const labels = classes(rows, count, seed);
    return owned(tf.tidy(() => tf.oneHot(labels.flatten().toInt(), count).toFloat()));
  };
  const largest = (y, p) => y.sub(p).abs().max(-1);

  async function expectAsEvaluated(model, settings, data, validationData, options = {}) {
    let logs: tf.Logs;
    const onEpochEnd = (_, latest) => {
      logs = latest;
    };
    const all = { ...settings, ...options, validationData, epochs: 3, callbacks: { onEpochEnd } };
    const { history } = await fitModel(model, ...data, all);
    const { loss, val_loss: validationLoss, ...metrics } = logs;
    expect(history[3]).toEqual({ loss, validationLoss, metrics });

    model.compile({ ...settings, optimizer: owned(tf.train.sgd(0)) });
    expect(Object.keys(logs).length).toBe(2 * model.metricsNames.length);
    for (const [prefix, rows] of [
      ['', data],
      ['val_', validationData],
    ]) {
      // model.evaluate mislabels the losses of several outputs.
      const expected = (await model.fit(...rows, { verbose: 0 })).history;
      for (const name of model.metricsNames) {
        expect(logs[prefix + name], prefix + name).toBeCloseTo(expected[name][0], 4);
      }
    }
  }

  it.each([
    ['binaryCrossentropy', 1, 'sigmoid', (rows) => classes(rows, 2, rows), {}],
    ['categoricalCrossentropy', 3, 'softmax', (rows) => oneHot(rows, 3, rows), { batchSize: 8 }],
    ['sparseCategoricalCrossentropy', 3, 'softmax', (rows) => classes(rows, 3, rows), {}],
  ])('are those of model.fit, for %s', async (loss, units, activation, labels, options) => {
    const model = stack(dense(units, { inputShape: [2], activation }));
    const rows = (count) => [uniform([count, 2], count + 1), labels(count)];
    await expectAsEvaluated(
      model,
      { loss, metrics: ['accuracy', largest] },
      rows(20),
      rows(11),
      options,
    );
  });

  it('are named by output where there are several', async () => {
    const inputs = tf.input({ shape: [2] });
    const outputs = ['a', 'b'].map((name) => dense(1, { name }).apply(inputs));
    const model = owned(tf.model({ inputs, outputs }));
    const rows = (count) => [uniform([count, 2]), [uniform([count, 1], 2), uniform([count, 1], 3)]];
    await expectAsEvaluated(model, { ...MSE, metrics: { b: largest } }, rows(9), rows(5));
  });
});
