import { float64Loss } from '../device/float64/loss.js';
import { float64Matrix } from '../device/float64/matrix.js';
import { float64Space } from '../device/float64/space.js';
import type { Device } from './device.js';

/** The host, in float64. Vectors are copied both ways, as they are for any other device. */
export const float64Device: Device<Float64Array> = {
  ...float64Space,
  loss: float64Loss,
  matrix: float64Matrix,
  upload: (values) => new Float64Array(values),
  download: async (vector) => vector.slice(),
};
