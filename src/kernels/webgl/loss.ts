import type * as tf from '@tensorflow/tfjs';
import type { Loss, RowLosses } from '../contract.js';
import { referenceKernels } from '../reference/index.js';
import { untaped } from '../untaped.js';
import type { Device } from './device.js';
import { type Shader, vectorShader } from './shader.js';

const FUNCTIONS = `
  // ln(1 + x) for 0 <= x <= 1, as 2 atanh(x / (2 + x)): log(1.0 + x) would lose a small x.
  float log1pOfFraction(float x) {
    float s = x / (2.0 + x);
    float series = 0.0;
    for (float power = 13.0; power > 0.0; power -= 2.0) series = series * s * s + 2.0 / power;
    // Not s * series: s is flushed to zero while x is still in range.
    return x * (series / (2.0 + x));
  }
  // GLSL lets isnan, max and exp ignore a NaN.
  bool isNotANumber(float x) { return (floatBitsToInt(x) & 0x7fffffff) > 0x7f800000; }`;

/** A shader from an expression in the margin z and the target y. */
function ofRow(expression: string): Shader {
  return vectorShader(
    ['margins', 'targets'],
    `${FUNCTIONS}
    float entry(int i) {
      float z = margins(i), y = targets(i);
      return isNotANumber(z) ? z : ${expression};
    }`,
  );
}

const LOSSES: Partial<Record<Loss['kind'], RowLosses<Shader>>> = {
  squared: { values: ofRow('(0.5 * (z - y)) * (z - y)'), slopes: ofRow('z - y') },
  // No exponent is positive, so nothing overflows.
  logistic: {
    values: ofRow('max(-y * z, 0.0) + log1pOfFraction(exp(-abs(z)))'),
    slopes: ofRow('-y * exp(min(-y * z, 0.0)) / (1.0 + exp(-abs(z)))'),
  },
};

export function loss(
  device: Device,
  ...request: Parameters<typeof referenceKernels.loss>
): RowLosses<tf.Tensor> {
  const [{ kind }, margins, targets] = request;
  const shaders = LOSSES[kind];
  if (!shaders) return referenceKernels.loss(...request);
  return untaped(() => ({
    values: device.vector(margins.size, shaders.values, [margins, targets]),
    slopes: device.vector(margins.size, shaders.slopes, [margins, targets]),
  }));
}
