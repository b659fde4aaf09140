// Runs in a page as well as in Node.
import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { type Meter, watch } from '../meter.js';

/** Counts at the WebGPU API, below tfjs and our kernels alike. */
export const meter: Meter = (traffic) => {
  const { device, queue } = tf.backend() as WebGPUBackend;
  return [
    watch(GPUComputePassEncoder.prototype, 'dispatchWorkgroups', () => traffic.launches++),
    watch(queue, 'writeBuffer', ([, , data]) => traffic.noteUpload(data.byteLength)),
    watch(device, 'createBuffer', ([{ size, mappedAtCreation }]) => {
      if (mappedAtCreation) traffic.noteUpload(size);
    }),
    // A storage buffer cannot be mapped, so every read begins with a copy to one that can.
    watch(GPUCommandEncoder.prototype, 'copyBufferToBuffer', ([, , target, , bytes]) => {
      if (target.usage & GPUBufferUsage.MAP_READ) traffic.noteRead(bytes);
    }),
  ];
};
