// These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { selectBackend } from 'tfjs-cg';
import { type Meter, Traffic, watch } from '../../bench/device/backends/meter.js';
import { assert } from '../device/contract-support.js';

export const device = () => (tf.backend() as WebGPUBackend).device;

export async function assertRejects(work: () => unknown, pattern: RegExp) {
  let message = 'nothing';
  try {
    await work();
  } catch (error) {
    message = error.message;
  }
  assert(pattern.test(message), `expected ${pattern}, but it threw ${message}`);
}

/**
 * Runs on a backend that the caller started, whose device has WebGPU's minimum limits. It claims any
 * `lowered` ones too, which no device can be asked for.
 */
export async function onMinimalDevice(work: () => Promise<void>, lowered = {}) {
  const own = await (await navigator.gpu.requestAdapter()).requestDevice();
  const actual = own.limits;
  const value = new Proxy({}, { get: (_, name) => lowered[name] ?? actual[name] });
  Object.defineProperty(own, 'limits', { value });
  tf.removeBackend('webgpu');
  tf.registerBackend('webgpu', () => new WebGPUBackend(own));
  await tf.setBackend('webgpu');
  try {
    await selectBackend('webgpu');
    assert(device() === own, "the caller's device was replaced");
    await work();
  } finally {
    own.destroy();
    await selectBackend('webgpu');
  }
}

/** What some work asks of the device. `copied` counts the numbers that move between its buffers. */
export async function counted<T>(meter: Meter, work: () => T | Promise<T>) {
  const traffic = new Traffic();
  const counts = { submits: 0, maps: 0, copied: 0 };
  const stops = [
    ...meter(traffic),
    watch(device().queue, 'submit', () => counts.submits++),
    watch(GPUBuffer.prototype, 'mapAsync', () => counts.maps++),
    watch(GPUCommandEncoder.prototype, 'copyBufferToBuffer', ([source, , target, , bytes]) => {
      if (source.usage & target.usage & GPUBufferUsage.STORAGE) counts.copied += bytes / 4;
    }),
  ];
  try {
    return { result: await work(), launches: traffic.launches, ...counts };
  } finally {
    for (const stop of stops.reverse()) stop();
  }
}
