// Runs in a page as well as in Node.
import * as tf from '@tensorflow/tfjs';

const DESCRIPTIONS = {
  tensorflow: ({ binding, isUsingGpuDevice }) =>
    `TensorFlow ${binding.TF_Version}, ${isUsingGpuDevice ? 'GPU' : 'CPU'} device`,
  webgpu({ device, adapterInfo }) {
    const { vendor, architecture, description } = device.adapterInfo ?? adapterInfo;
    return [vendor, architecture, description].filter(Boolean).join(', ');
  },
  webgl({ gpgpu: { gl } }) {
    const details = gl.getExtension('WEBGL_debug_renderer_info');
    return gl.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  },
};

/** What the active backend says that it runs on. */
export function describeAdapter(): string {
  return DESCRIPTIONS[tf.getBackend()]?.(tf.backend()) ?? 'the CPU';
}
