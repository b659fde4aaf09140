import type { Device } from '../contract.js';
import { compileForHost } from './kernels.js';
import { float64Matrix } from './matrix.js';
import { float64Formulas, float64Space } from './space.js';

/** The host, in float64. Vectors are copied both ways, as they are for any other device. */
export const float64Device: Device<Float64Array> = {
  ...float64Space,
  name: 'float64',
  compute: float64Formulas(compileForHost),
  upload: (values) => new Float64Array(values),
  download: async (vector) => vector.slice(),
  matrix: float64Matrix,
  denseMatrix: (values, rows, columns) => float64Matrix({ rows, columns, values }),
};
