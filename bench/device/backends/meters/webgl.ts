import * as tf from '@tensorflow/tfjs';
import type { WebglBackend } from '../../../../src/device/webgl/internals.js';
import { type Meter, watch } from '../meter.js';

const bytesIn = (args: unknown[]) => args.find(ArrayBuffer.isView)?.byteLength ?? 0;

/** Counts calls on the WebGL context, so it sees tfjs's traffic as well as ours. */
export const meter: Meter = (traffic) => {
  const { gl } = (tf.backend() as WebglBackend).gpgpu;
  const draws = ['drawElements', 'drawArrays'].map((method) =>
    watch(gl, method, () => traffic.launches++),
  );
  const uploads = ['texImage2D', 'texSubImage2D', 'bufferData', 'bufferSubData'].map((method) =>
    watch(gl, method, (args) => traffic.noteUpload(bytesIn(args))),
  );
  // Given no array, readPixels only copies to a buffer on the device.
  const reads = ['readPixels', 'getBufferSubData'].map((method) =>
    watch(gl, method, (args) => {
      if (bytesIn(args) > 0) traffic.noteRead(bytesIn(args));
    }),
  );
  return [...draws, ...uploads, ...reads];
};
