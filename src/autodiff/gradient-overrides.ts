import * as tf from '@tensorflow/tfjs';
import { reductionOf } from '../device/reduction.js';
import { type GradFunc, gradientSwap, type Swap } from './registry-swaps.js';

/** tfjs's own gradients of these build an array of ones on the host, and upload it every time. */
function spreading(isMean: boolean): GradFunc {
  return (upstream, [x], attributes) => ({
    x: (): tf.Tensor => {
      const { kept, count } = reductionOf(x, attributes);
      const shares = tf.fill(x.shape, isMean ? 1 / count : 1, 'float32');
      return tf.mul(shares, tf.reshape(upstream as tf.Tensor, kept));
    },
  });
}

/** Gradients that stay on the device. */
export const DEVICE_GRADIENTS: readonly Swap[] = [
  gradientSwap('Sum', () => spreading(false)),
  gradientSwap('Mean', () => spreading(true)),
];
