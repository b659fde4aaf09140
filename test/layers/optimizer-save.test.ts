import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { build } from 'esbuild';
import { ConjugateGradientOptimizer } from 'tfjs-cg';
import { afterEach, expect, it, vi } from 'vitest';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { dense } from './optimizer-tasks.js';

useWasmWithoutLeaks();
afterEach(() => vi.restoreAllMocks());

/** Frozen: every release must open it. Its model is one step into fitting y = 2x + 1. */
const formatOne = () =>
  JSON.parse(readFileSync(new URL('optimizer-format-1.json', import.meta.url), 'utf8'));

async function save(model) {
  let saved: object;
  const handler = tf.io.withSaveHandler(async (artifacts) => {
    const weightData = Buffer.from(artifacts.weightData).toString('base64');
    saved = JSON.parse(JSON.stringify({ ...artifacts, weightData }));
    return {};
  });
  await model.save(handler, { includeOptimizer: true });
  return saved;
}

async function load(saved) {
  const weightData = Uint8Array.from(Buffer.from(saved.weightData, 'base64')).buffer;
  const model = owned(await tf.loadLayersModel(tf.io.fromMemory({ ...saved, weightData })));
  owned(model.optimizer);
  return model;
}

function fitLine(model, epochs) {
  const [xs, ys] = owned([tf.tensor2d([0, 1, 2, 3], [4, 1]), tf.tensor2d([1, 3, 5, 7], [4, 1])]);
  return model.fit(xs, ys, { epochs, verbose: 0 });
}

async function afterOneStep(options) {
  const model = owned(tf.sequential({ layers: [dense(1, 'linear', 1, { inputShape: [1] })] }));
  const optimizer = owned(new ConjugateGradientOptimizer(options));
  model.compile({ optimizer, loss: 'meanSquaredError', metrics: ['mae'] });
  await fitLine(model, 1);
  return model;
}

async function expectToFinish(model) {
  await fitLine(model, 10);
  const weights = model.getWeights().map((weight) => weight.dataSync()[0]);
  expectClose(weights, [2, 1], 1e-3);
}

const OPTIONS = { method: 'cg-descent', lineSearch: 'strong-wolfe', memory: 3, maxIterations: 500 };
const CONFIG = { formatVersion: 1, options: OPTIONS, unsaved: [], iterations: 1 };

it('trains on after a save and a load', async () => {
  const saved = await save(await afterOneStep({ ...OPTIONS, maxSeconds: Infinity }));
  const model = await load(saved);
  expect(model.optimizer.getConfig()).toEqual(CONFIG);
  await expectToFinish(model);
});

it('opens format 1', async () => {
  const model = await load(formatOne());
  expect(model.optimizer.getConfig()).toMatchObject({ options: OPTIONS, iterations: 1 });
  await expectToFinish(model);
});

it('says on saving and on loading what it cannot hold', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const options = { method: () => 0, signal: new AbortController().signal, memory: 3 };
  await expectToFinish(await load(await save(await afterOneStep(options))));
  const warning = [expect.stringMatching(/cannot hold method, signal/)];
  expect(warn.mock.calls).toEqual([warning, warning]);
});

it.each([
  [{ formatVersion: 2 }, /format 2.*Upgrade tfjs-cg/],
  [{ formatVersion: undefined }, /damaged: 'formatVersion'/],
  [{ iterations: -1 }, /damaged: 'iterations'/],
  [{ options: { memory: null } }, /'memory'/],
])('refuses a config with %o', (change, message) => {
  const Optimizer = ConjugateGradientOptimizer;
  expect(() => Optimizer.fromConfig(Optimizer, { ...CONFIG, ...change })).toThrow(message);
});

it('stays registered in a minified bundle that never names it', async () => {
  const { outputFiles } = await build({
    stdin: { contents: "import './src/index.ts';", resolveDir: '.' },
    bundle: true,
    minify: true,
    packages: 'external',
    format: 'esm',
    platform: 'node',
    write: false,
  });
  expect(outputFiles[0].text).toMatch(/className="ConjugateGradientOptimizer".*registerClass\(/s);
});
