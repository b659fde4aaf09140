import type * as tf from '@tensorflow/tfjs';
import { type Loss, marginsPerRow, type RowLosses } from '../contract.js';
import { untaped } from '../untaped.js';
import type { Gpu } from './gpu.js';
import { shader } from './shader.js';

const FUNCTIONS = `
  // ln(1 + x) for 0 <= x <= 1, by the series of 2 atanh(s). log(1 + x) would lose a small x.
  fn log1p(x: f32) -> f32 {
    let s = x / (2 + x);
    var series = 0.0;
    for (var power = 13.0; power > 0; power -= 2) { series = series * s * s + 1 / power; }
    return x * (2 * series / (2 + x));
  }

  fn expOrZero(x: f32) -> f32 { return select(exp(x), 0.0, x < -104); }

  // max, clamp and exp may turn a NaN into a number.
  fn isNotANumber(x: f32) -> bool { return (bitcast<u32>(x) & 0x7fffffff) > 0x7f800000; }`;

function lossShader(run: string, given?: string): string {
  return shader({
    inputs: { margins: 'f32', targets: 'f32' },
    outputs: { values: 'f32', slopes: 'f32' },
    given,
    code: `${FUNCTIONS}
      fn run(row: u32) {
        if (row >= arrayLength(&values)) { return; }
        ${run}
      }`,
  });
}

/** A shader from statements that define `value` and `slope` from the margin z and the target y. */
function ofRow(formulas: string, given?: string): string {
  return lossShader(
    `let z = margins[row];
    let y = targets[row];
    ${formulas}
    values[row] = select(value, z, isNotANumber(z));
    slopes[row] = select(slope, z, isNotANumber(z));`,
    given,
  );
}

const SHADERS: Record<Loss['kind'], string> = {
  // Halving first keeps the largest results finite.
  squared: ofRow(`
    let slope = z - y;
    let value = (0.5 * slope) * slope;`),
  huber: ofRow(
    `let slope = min(max(z - y, -given.delta), given.delta);
    let value = slope * ((z - y) - 0.5 * slope);`,
    'delta: f32',
  ),
  poisson: ofRow(`
    let mean = expOrZero(z);
    let value = mean - y * z;
    let slope = mean - y;`),
  logistic: ofRow(`
    let agreement = y * z;
    let tail = expOrZero(-abs(agreement));
    let value = max(-agreement, 0) + log1p(tail);
    let slope = -y * select(1.0, tail, agreement > 0) / (1 + tail);`),
  'squared-hinge': ofRow(`
    let shortfall = max(1 - y * z, 0);
    let value = shortfall * shortfall;
    let slope = -2 * y * shortfall;`),
  // The wrong classes are summed apart: 1 − p would lose them on a confident row.
  softmax: lossShader(
    `let start = row * given.classes;
    let end = start + given.classes;
    var largest = margins[start];
    var label = start;
    for (var at = start; at < end; at++) {
      let z = margins[at];
      if (z > largest || isNotANumber(z)) { largest = z; }
      if (targets[at] != 0) { label = at; }
    }
    var wrong = 0.0;
    for (var at = start; at < end; at++) {
      slopes[at] = expOrZero(margins[at] - largest);
      if (at != label) { wrong += slopes[at]; }
    }
    let total = wrong + slopes[label];
    slopes[label] = -wrong;
    for (var at = start; at < end; at++) { slopes[at] /= total; }
    let lag = largest - margins[label];
    values[row] = lag + select(log(total), log1p(wrong), lag == 0 && wrong < 1);`,
    'classes: u32',
  ),
};

function parametersOf(loss: Loss): Float32Array | Uint32Array | undefined {
  if (loss.kind === 'huber') return Float32Array.of(loss.delta);
  return loss.kind === 'softmax' ? Uint32Array.of(loss.classes) : undefined;
}

export function loss(
  gpu: Gpu,
  loss: Loss,
  margins: tf.Tensor,
  targets: tf.Tensor,
): RowLosses<tf.Tensor> {
  const rows = margins.size / marginsPerRow(loss);
  return untaped(() => {
    const [values, slopes] = [gpu.allocate(rows), gpu.allocate(margins.size)];
    gpu.run(SHADERS[loss.kind], rows, [margins, targets, values, slopes], parametersOf(loss));
    return { values, slopes };
  });
}
