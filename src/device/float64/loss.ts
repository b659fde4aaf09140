import { type Loss, marginsPerRow, type RowLosses } from '../contract.js';

type Losses = RowLosses<Float64Array>;

export function float64Loss(loss: Loss, margins: Float64Array, targets: Float64Array): Losses {
  const width = marginsPerRow(loss);
  const out = {
    values: new Float64Array(margins.length / width),
    slopes: new Float64Array(margins.length),
  };
  if (loss.kind === 'softmax') softmax(margins, targets, out, width);
  else if (loss.kind === 'huber') huber(margins, targets, out, loss.delta);
  else WITHOUT_PARAMETERS[loss.kind](margins, targets, out);
  return out;
}

const WITHOUT_PARAMETERS = { squared, poisson, logistic, 'squared-hinge': squaredHinge };

function squared(z: Float64Array, y: Float64Array, out: Losses): void {
  huber(z, y, out, Infinity);
}

function huber(z: Float64Array, y: Float64Array, { values, slopes }: Losses, delta: number): void {
  for (let i = 0; i < z.length; i++) {
    const residual = z[i] - y[i];
    const clipped = Math.min(Math.max(residual, -delta), delta);
    values[i] = clipped * (residual - 0.5 * clipped);
    slopes[i] = clipped;
  }
}

function poisson(z: Float64Array, y: Float64Array, { values, slopes }: Losses): void {
  for (let i = 0; i < z.length; i++) {
    const mean = Math.exp(z[i]);
    values[i] = mean - y[i] * z[i];
    slopes[i] = mean - y[i];
  }
}

function logistic(z: Float64Array, y: Float64Array, { values, slopes }: Losses): void {
  for (let i = 0; i < z.length; i++) {
    const agreement = y[i] * z[i];
    const tail = Math.exp(-Math.abs(agreement));
    values[i] = Math.max(-agreement, 0) + Math.log1p(tail);
    slopes[i] = (-y[i] * (agreement > 0 ? tail : 1)) / (1 + tail);
  }
}

function squaredHinge(z: Float64Array, y: Float64Array, { values, slopes }: Losses): void {
  for (let i = 0; i < z.length; i++) {
    const shortfall = Math.max(1 - y[i] * z[i], 0);
    values[i] = shortfall * shortfall;
    slopes[i] = -2 * y[i] * shortfall;
  }
}

/** The wrong classes are summed apart: 1 − p would lose them on a confident row. */
function softmax(z: Float64Array, y: Float64Array, out: Losses, classes: number): void {
  const { values, slopes } = out;
  for (let row = 0; row < values.length; row++) {
    const start = row * classes;
    const end = start + classes;
    let largest = -Infinity;
    let label = start;
    for (let i = start; i < end; i++) {
      if (z[i] > largest) largest = z[i];
      if (y[i] !== 0) label = i;
    }
    let wrong = 0;
    for (let i = start; i < end; i++) {
      slopes[i] = Math.exp(z[i] - largest);
      if (i !== label) wrong += slopes[i];
    }
    const right = slopes[label];
    slopes[label] = -wrong;
    const scale = 1 / (wrong + right);
    for (let i = start; i < end; i++) slopes[i] *= scale;
    values[row] = largest - z[label] + Math.log1p(wrong + (right - 1));
  }
}
