import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { afterEach, beforeAll, beforeEach, expect } from 'vitest';

/** Runs a file's tests on wasm. Each must free what it makes, or hand it to `owned`. */
export function useWasmWithoutLeaks() {
  let before = 0;
  beforeAll(() => selectBackend('wasm'));
  beforeEach(() => {
    before = tf.memory().numTensors;
  });
  afterEach(() => {
    for (const resource of resources.splice(0)) {
      if (typeof resource.dispose === 'function') resource.dispose();
      else tf.dispose(resource);
    }
    expect(tf.memory().numTensors, 'tensors left behind').toBe(before);
  });
}

const resources = [];

export function owned(resource) {
  resources.push(resource);
  return resource;
}

export const vector = (values) => owned(tf.tensor1d(values, 'float32'));

export function expectClose(actual, expected, tolerance) {
  const values = Array.from(actual instanceof tf.Tensor ? actual.dataSync() : actual);
  expect(values.length).toBe(expected.length);
  const worst = values.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
  expect(worst, `${values.slice(0, 6)} against ${expected.slice(0, 6)}`).toBeLessThanOrEqual(
    tolerance,
  );
}
