// The files in saved/ were written by release 70afe42, as were the predictions beside them.
// Never regenerate them: a later format gets files of its own.
import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer, loadLinearModel } from 'tfjs-cg';
import { describe, expect, it, vi } from 'vitest';
import { command, file, json, near, savedPath } from './support.js';
import { column, own, read, tensor, useBackend, weightsOf } from './tensors.js';

useBackend('wasm');

const text = (name: string) => readFileSync(savedPath(name), 'utf8');
const lines = (name: string) => text(name).trim().split('\n');
const records = (name: string) => lines(name).map((line) => JSON.parse(line));
const ROWS = lines('rows.csv')
  .slice(1)
  .map((line) => line.split(',').map(Number));

describe.each(records('library-predictions.jsonl'))('$name, from the library,', (saved) => {
  const { name, margins, predictions, probabilities } = saved;
  const { loss, labels, l2, l1, result, weights } = JSON.parse(text(name));

  it('predicts in the library', async () => {
    const model = own(loadLinearModel(text(name)));
    expect(model).toMatchObject({ loss, l2, l1, result });
    expect(model.labels).toEqual(labels);
    expect([...model.weights.dataSync()]).toEqual(weights.map(Math.fround));
    for (const X of [ROWS, tensor(ROWS)]) {
      expect(read(model.margins(X))).toEqual(near(margins, 5));
      if (labels) expect(await model.predictLabels(X)).toEqual(predictions);
      else expect(read(model.predict(X))).toEqual(near(predictions, 5));
      if (probabilities) expect(read(model.probabilities(X))).toEqual(near(probabilities, 5));
    }
  });

  it('predicts in the command', async () => {
    const output = await json('predict', savedPath(name), savedPath('rows.csv'));
    expect(output.predictions).toEqual(labels ? predictions : near(predictions, 5));
  });
});

it.each(records('command-predictions.jsonl'))(
  '$name, from the command, predicts, also after the library saves it again',
  async ({ name, data, output: { predictions, labels, probabilities } }) => {
    const expected = labels
      ? { predictions, labels, probabilities: near(probabilities, 10) }
      : { predictions: near(predictions, 10) };
    const copy = file(JSON.stringify(own(loadLinearModel(text(name)))), '.json');
    for (const model of [savedPath(name), copy]) {
      const flags = labels ? ['--probabilities'] : [];
      expect(await json('predict', model, savedPath(data), ...flags)).toMatchObject(expected);
    }
  },
);

it('refuses a model whose weights were changed', async () => {
  const damaged = text('logistic-dense.model').replace('1.3272033', '1.4272033');
  expect(() => loadLinearModel(damaged)).toThrow(Error);
  expect((await command('predict', file(damaged, '.json'), savedPath('rows.csv'))).code).toBe(3);
});

it('opens a layers model with its optimizer, and trains on', async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => undefined);
  const artifacts = JSON.parse(text('layers.model'));
  const weightData = Uint8Array.from(Buffer.from(artifacts.weightData, 'base64')).buffer;
  const model = own(await tf.loadLayersModel(tf.io.fromMemory({ ...artifacts, weightData })));
  expect(own(model.optimizer)).toBeInstanceOf(ConjugateGradientOptimizer);
  expect(model.optimizer.getConfig()).toMatchObject({
    options: { memory: 3, method: 'prp+', sigma: 0.4, maxIterations: 50 },
    iterations: 1,
  });
  expect(weightsOf(model)).toEqual([...new Float32Array(weightData)]);
  await model.fit(column([0, 1, 2]), column([4, 3, 2]), { epochs: 20, batchSize: 3, verbose: 0 });
  expect(weightsOf(model)).toEqual(near([-1, 4]));
});
