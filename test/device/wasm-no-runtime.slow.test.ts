// Without SIMD, or on tfjs's threaded build, our runtime does not load.
import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { expect, it, vi } from 'vitest';
import { wasmRuntime } from '../../src/device/wasm/index.js';

vi.mock('../../src/device/wasm/runtime.js', () => ({
  createRuntime: () => {
    throw new Error('no SIMD');
  },
}));

it('supplies the missing kernels all the same, and leaves nothing on the cpu backend', async () => {
  await selectBackend('wasm');
  expect(wasmRuntime()).toBeUndefined();
  const held = tf.findBackend('cpu').numDataIds();
  const gradients = tf.tidy(() => {
    const image = tf.tensor4d([1, 2, 3, 4], [1, 2, 2, 1]);
    return [
      tf.grad((filter) => tf.conv2d(image, filter as tf.Tensor4D, 1, 'valid').sum())(
        tf.ones([1, 2, 1, 1]),
      ),
      tf.grad((x) => x.gather([0, 0, 2]).sum())(tf.ones([3])),
    ].map((gradient) => [...gradient.dataSync()]);
  });
  expect(gradients).toEqual([
    [4, 6],
    [2, 0, 1],
  ]);
  expect(tf.findBackend('cpu').numDataIds()).toBe(held);
});
