import * as tf from '@tensorflow/tfjs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { selectBackend } from '../../src/device/select-backend.js';

const sumOfOneToThree = () => tf.tidy(() => tf.tensor1d([1, 2, 3]).sum().arraySync());

// As after a plain install, whether or not the native packages have been set up in this checkout.
vi.mock('../../src/device/tensorflow/start.js', () => ({
  startTensorflow: () => Promise.reject(new Error('not installed')),
}));
const NATIVE = ['tfjs-node-gpu', 'tfjs-node'].map((name) => ({ name, reason: 'not installed' }));

afterEach(() => {
  vi.unstubAllGlobals();
  if (tf.findBackendFactory('custom')) tf.removeBackend('custom');
});

describe('selectBackend', () => {
  it('leaves a working backend when the very first choice fails', async () => {
    tf.registerBackend('custom', () => Promise.reject(new Error('no device')), 100);
    await expect(selectBackend('custom')).rejects.toThrow('no device');
    expect(sumOfOneToThree()).toBe(6);
  });

  it('picks wasm with no set-up', async () => {
    expect(await selectBackend()).toEqual({ name: 'wasm', gpu: false, skipped: NATIVE });
    expect(tf.getBackend()).toBe('wasm');
    expect(sumOfOneToThree()).toBe(6);
  });

  it('says why a faster backend was passed over', async () => {
    vi.stubGlobal('WebAssembly', undefined);
    expect(await selectBackend()).toEqual({
      name: 'cpu',
      gpu: false,
      skipped: [...NATIVE, { name: 'wasm', reason: 'WebAssembly is not available here' }],
    });
  });

  it('keeps tensors usable across a switch', async () => {
    await selectBackend('cpu');
    const x = tf.tensor1d([1, 2]);
    await selectBackend('wasm');
    expect(tf.tidy(() => x.square().arraySync())).toEqual([1, 4]);
    x.dispose();
  });

  it('activates any registered backend by name, and reports its GPU', async () => {
    const backend = Object.assign(new tf.KernelBackend(), { isUsingGpuDevice: true, dispose() {} });
    tf.registerBackend('custom', () => backend);
    expect(await selectBackend('custom')).toEqual({ name: 'custom', gpu: true, skipped: [] });
    expect(tf.backend()).toBe(backend);
  });

  it('rejects an unknown name with the choices, and keeps the active backend', async () => {
    await selectBackend('cpu');
    await expect(selectBackend('wsam')).rejects.toThrow(/'wsam'.*unknown.*wasm, cpu/);
    expect(tf.getBackend()).toBe('cpu');
  });

  it('rejects an unusable backend with its cause, and keeps the active backend', async () => {
    await selectBackend('cpu');
    const cause = new Error('driver too old');
    tf.registerBackend('custom', () => {
      throw cause;
    });
    await expect(selectBackend('custom')).rejects.toMatchObject({
      message: "Cannot use the backend 'custom': driver too old",
      cause,
    });
    expect(tf.getBackend()).toBe('cpu');
    expect(sumOfOneToThree()).toBe(6);
  });

  it('starts a backend once under overlapping calls, of which the last wins', async () => {
    const factory = vi.fn(async () => tf.findBackendFactory('cpu')());
    tf.registerBackend('custom', factory);
    await Promise.all([
      tf.setBackend('custom'),
      selectBackend('custom'),
      selectBackend('custom'),
      selectBackend('wasm'),
    ]);
    expect(factory).toHaveBeenCalledTimes(1);
    expect(tf.getBackend()).toBe('wasm');
  });
});
