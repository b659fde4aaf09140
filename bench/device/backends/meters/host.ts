import * as tf from '@tensorflow/tfjs';
import { activeDevice } from '../../../../src/device/index.js';
import { type Meter, watch } from '../meter.js';

/** On cpu and wasm nothing is transferred: a launch is an op or a fused kernel, a read a `reduce`. */
export const meter: Meter = (traffic) => {
  const kernels = activeDevice();
  return [
    watch(tf.engine(), 'makeTensorFromTensorInfo', () => traffic.launches++),
    watch(kernels, 'reduce', ([sums]) => {
      traffic.launches++;
      traffic.noteRead(8 * sums.length);
    }),
  ];
};
