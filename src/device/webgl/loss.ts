import type * as tf from '@tensorflow/tfjs';
import type { Loss, RowLosses } from '../contract.js';
import { untaped } from '../untaped.js';
import type { Renderer } from './renderer.js';
import { type Shader, type Uniforms, vectorShader } from './shader.js';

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
    uniform vec2 bounds;
    float clipped(float x) { return clamp(x, bounds.x, bounds.y); }
    float entry(int i) {
      float z = margins(i), y = targets(i);
      return isNotANumber(z) ? z : ${expression};
    }`,
  );
}

const LOSSES: Record<Exclude<Loss['kind'], 'softmax'>, RowLosses<Shader>> = {
  squared: { values: ofRow('(0.5 * (z - y)) * (z - y)'), slopes: ofRow('z - y') },
  huber: {
    values: ofRow('clipped(z - y) * ((z - y) - 0.5 * clipped(z - y))'),
    slopes: ofRow('clipped(z - y)'),
  },
  poisson: { values: ofRow('exp(z) - y * z'), slopes: ofRow('exp(z) - y') },
  // No exponent is positive, so nothing overflows.
  logistic: {
    values: ofRow('max(-y * z, 0.0) + log1pOfFraction(exp(-abs(z)))'),
    slopes: ofRow('-y * exp(min(-y * z, 0.0)) / (1.0 + exp(-abs(z)))'),
  },
  'squared-hinge': {
    values: ofRow('max(1.0 - y * z, 0.0) * max(1.0 - y * z, 0.0)'),
    slopes: ofRow('-2.0 * y * max(1.0 - y * z, 0.0)'),
  },
};

/** A shader from the body of `entry(i)`. */
function ofClasses(inputs: string[], body: string): Shader {
  return vectorShader(inputs, `${FUNCTIONS} uniform int classes; float entry(int i) { ${body} }`);
}

/** A shader that folds the margin z and the target y of each class of a row into `folded`. */
function overClasses(inputs: string[], start: string, step: string): Shader {
  return ofClasses(
    ['margins', 'targets', ...inputs],
    `float folded = ${start};
    for (int at = i * classes; at < (i + 1) * classes; at++) {
      float z = margins(at), y = targets(at);
      if (isNotANumber(z)) return z;
      ${step};
    }
    return folded;`,
  );
}

/** The wrong classes are summed apart: 1 − p would lose them on a confident row. */
const SOFTMAX = {
  largest: overClasses([], 'margins(i * classes)', 'folded = max(folded, z)'),
  lag: overClasses(['largest'], '0.0', 'if (y != 0.0) folded = largest(i) - z'),
  wrong: overClasses(['largest'], '0.0', 'if (y == 0.0) folded += exp(z - largest(i))'),
  values: ofClasses(
    ['lag', 'wrong'],
    `float excess = lag(i) == 0.0 ? wrong(i) : wrong(i) + exp(-lag(i)) - 1.0;
    return lag(i) + (excess < 1.0 ? log1pOfFraction(excess) : log(1.0 + excess));`,
  ),
  slopes: ofClasses(
    ['margins', 'targets', 'largest', 'lag', 'wrong'],
    `int row = i / classes;
    float odds = targets(i) == 0.0 ? exp(margins(i) - largest(row)) : -wrong(row);
    return odds / (wrong(row) + exp(-lag(row)));`,
  ),
};

export function loss(
  renderer: Renderer,
  loss: Loss,
  margins: tf.Tensor,
  targets: tf.Tensor,
): RowLosses<tf.Tensor> {
  const operands = [margins, targets];
  if (loss.kind === 'softmax') return softmax(renderer, loss.classes, operands);
  const shaders = LOSSES[loss.kind];
  const uniforms: Uniforms =
    loss.kind === 'huber' ? { bounds: Float32Array.of(-loss.delta, loss.delta) } : {};
  return untaped(() => ({
    values: renderer.vector(margins.size, shaders.values, operands, uniforms),
    slopes: renderer.vector(margins.size, shaders.slopes, operands, uniforms),
  }));
}

function softmax(renderer: Renderer, classes: number, operands: tf.Tensor[]): RowLosses<tf.Tensor> {
  const [{ size }] = operands;
  const eachRow = (shader: Shader, inputs: tf.Tensor[]): tf.Tensor =>
    renderer.vector(size / classes, shader, inputs, { classes });
  return untaped(() => {
    const largest = eachRow(SOFTMAX.largest, operands);
    const lag = eachRow(SOFTMAX.lag, [...operands, largest]);
    const wrong = eachRow(SOFTMAX.wrong, [...operands, largest]);
    return {
      values: eachRow(SOFTMAX.values, [lag, wrong]),
      slopes: renderer.vector(size, SOFTMAX.slopes, [...operands, largest, lag, wrong], {
        classes,
      }),
    };
  });
}
