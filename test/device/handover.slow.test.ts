// These run in order, from a process in which no backend has been chosen or wasm loaded.
import * as tf from '@tensorflow/tfjs';
import { afterEach, expect, test, vi } from 'vitest';
import { fitLinear, minimize, selectBackend } from '../../src/index.js';
import { handoverCases, largeFit } from './handover-cases.js';

afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

const silenceWarnings = () => vi.spyOn(console, 'warn').mockImplementation(() => undefined);
const bowl = (x) => x.sub(1).square().sum();

test('a small problem does not load wasm', async () => {
  const model = await fitLinear([[1], [2], [3]], [2, 4, 6], { precision: 'float32' });
  const { plan } = await minimize(bowl, tf.zeros([2000]));
  expect([model.result.plan.device, plan.device]).toEqual(['cpu', 'cpu']);
  expect(tf.engine().backendNames()).not.toContain('wasm');
});

test('where wasm cannot start, a large fit stays and warns once', async () => {
  const warn = silenceWarnings();
  vi.stubGlobal('WebAssembly', undefined);
  for (const _ of [1, 2]) {
    expect((await minimize(bowl, tf.zeros([20_000]))).plan.device).toBe('cpu');
  }
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/cpu backend.*WebAssembly is not/)]]);
});

test("starting wasm leaves tfjs's choice and the handlers of the process as they were", async () => {
  const handlers = () => [
    process.listeners('uncaughtException'),
    process.listeners('unhandledRejection'),
  ];
  const before = handlers();
  expect(await Promise.all([largeFit(), largeFit()])).toEqual(['wasm', 'wasm']);
  await tf.ready();
  expect(tf.getBackend()).toBe('cpu');
  const ranking = tf.engine().getSortedBackends();
  expect(ranking.indexOf('wasm')).toBeGreaterThan(ranking.indexOf('cpu'));
  expect(handlers()).toEqual(before);
});

handoverCases();

test.each([
  ['compile: false', bowl, { compile: false }],
  ['an op that is not compiled', (x) => bowl(x).add(tf.topk(tf.ones([2])).values.sum()), {}],
])('%s warns once it has taken seconds', async (cause, f, options) => {
  const warn = silenceWarnings();
  await minimize(f, tf.zeros([3]), options);
  expect(warn).not.toHaveBeenCalled();
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (now += 1500));
  await minimize(f, tf.zeros([3]), options);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(`${cause}.*selectBackend`)]]);
});

test('a caller who names cpu gets it, and can still choose wasm', async () => {
  await selectBackend('cpu');
  expect(await largeFit()).toBe('cpu');
  await selectBackend('wasm');
  expect(tf.tidy(() => tf.matMul([[1, 2]], [[3], [4]]).arraySync())).toEqual([[11]]);
});
