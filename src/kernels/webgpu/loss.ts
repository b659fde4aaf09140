import type * as tf from '@tensorflow/tfjs';
import type { Loss, RowLosses } from '../contract.js';
import { referenceKernels } from '../reference/index.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { shader } from './shader.js';

const SQUARED = `
  fn valueAndSlope(z: f32, y: f32) -> vec2f {
    let residual = z - y;
    // Halving first keeps the largest results finite.
    return vec2f((0.5 * residual) * residual, residual);
  }`;

const LOGISTIC = `
  // ln(1 + x) for 0 <= x <= 1, by the series of 2 atanh(s). log(1 + x) would lose a small x.
  fn log1p(x: f32) -> f32 {
    let s = x / (2 + x);
    var series = 0.0;
    for (var power = 13.0; power > 0; power -= 2) { series = series * s * s + 1 / power; }
    return x * (2 * series / (2 + x));
  }

  fn valueAndSlope(z: f32, y: f32) -> vec2f {
    let agreement = y * z;
    // max and exp may turn a NaN into a number.
    if ((bitcast<u32>(agreement) & 0x7fffffff) > 0x7f800000) { return vec2f(agreement); }
    let tail = select(exp(-abs(agreement)), 0.0, abs(agreement) > 104);
    let wrongProbability = select(1.0, tail, agreement > 0) / (1 + tail);
    return vec2f(max(-agreement, 0) + log1p(tail), -y * wrongProbability);
  }`;

const EACH_ROW = `
  fn run(row: u32) {
    if (row >= arrayLength(&values)) { return; }
    let both = valueAndSlope(margins[row], targets[row]);
    values[row] = both.x;
    slopes[row] = both.y;
  }`;

function lossShader(formulas: string): string {
  return shader({
    inputs: { margins: 'f32', targets: 'f32' },
    outputs: { values: 'f32', slopes: 'f32' },
    code: formulas + EACH_ROW,
  });
}

const SHADERS: Partial<Record<Loss['kind'], string>> = {
  squared: lossShader(SQUARED),
  logistic: lossShader(LOGISTIC),
};

export function loss(
  gpu: Gpu,
  ...operands: Parameters<typeof referenceKernels.loss>
): RowLosses<tf.Tensor> {
  const [{ kind }, margins, targets] = operands;
  const source = SHADERS[kind];
  if (!source) return referenceKernels.loss(...operands);
  return untaped(() => {
    const [values, slopes] = [gpu.allocate(margins.size), gpu.allocate(margins.size)];
    gpu.run(source, margins.size, [margins, targets, values, slopes]);
    return { values, slopes };
  });
}
