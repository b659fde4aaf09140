import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { inFloat64 } from '../fixtures/float64.js';
import { range } from '../fixtures/numbers.js';
import { useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { assertAgree, checkRandomGraph, onCpu, randomFunction } from './random-graphs.js';

useWasmWithoutLeaks();

const SEEDS = [...range(200, (seed) => [seed, false]), ...range(20, (seed) => [seed, true])];

test.each(SEEDS)(
  'graph %i (large: %s) agrees with the cpu backend and differences',
  async (seed, isLarge) => {
    const { expected, plan } = await checkRandomGraph(seed, isLarge);
    expect(plan).toMatchObject({ compiled: 'wasm', uncompiled: [] });

    const { f, x, describe } = randomFunction(seed, isLarge);
    const direction = range(x.length, (i) => Math.sin(i * i + 1));
    const step = 1e-6;
    const [[[value], gradient], [[ahead]], [[behind]]] = inFloat64(
      (point) => {
        const { value, gradients } = differentiate(() => f(point), [point]);
        return [value, gradients[0]];
      },
      [0, step, -step].map((length) =>
        Float64Array.from(x, (entry, i) => entry + length * direction[i]),
      ),
    );
    assertAgree({ value, gradient }, expected, 1e-4, describe());
    const slope = gradient.reduce((sum, entry, i) => sum + entry * direction[i], 0);
    expect(Math.abs((ahead - behind) / (2 * step) - slope), describe()).toBeLessThan(1e-7 * value);
  },
);

test.each(range(40, (seed) => seed))(
  'graph %i runs op by op on a backend with no generator',
  async (seed) => {
    const { plan } = await onCpu(() => checkRandomGraph(seed));
    expect([plan.compiled, tf.getBackend()]).toEqual(['tfjs ops', 'wasm']);
  },
);
