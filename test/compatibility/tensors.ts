import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { afterEach, beforeEach, expect, vi } from 'vitest';

const possessions: { dispose(): unknown }[] = [];

/** Disposes of `thing` after the test. */
export function own<T extends { dispose(): unknown }>(thing: T): T {
  possessions.push(thing);
  return thing;
}

/** Runs each test on this backend, and fails one that leaves a tensor behind. */
export function useBackend(name: string) {
  let before = 0;
  beforeEach(async () => {
    await selectBackend(name);
    before = tf.memory().numTensors;
  });
  afterEach(() => {
    vi.restoreAllMocks();
    for (const thing of possessions.splice(0).reverse()) thing.dispose();
    expect(tf.memory().numTensors - before, 'leaked tensors').toBe(0);
  });
}

export const tensor = (values: tf.TensorLike) => own(tf.tensor(values));
export const column = (values: number[]) => own(tf.tensor2d(values, [values.length, 1]));
export const read = (result: tf.Tensor) => own(result).arraySync();

export function variable(values: tf.TensorLike, trainable = true) {
  return own(tf.tidy(() => tf.variable(tf.tensor(values), trainable)));
}

/** The model x·w, from w = 0. */
export function linearNetwork(inputs: number, options = {}) {
  const layer = { inputShape: [inputs], units: 1, useBias: false, kernelInitializer: 'zeros' };
  return own(tf.sequential({ layers: [tf.layers.dense({ ...layer, ...options })] }));
}

export const weightsOf = (model: tf.LayersModel) =>
  model.getWeights().flatMap((weights) => [...weights.dataSync()]);
