import type { SpamData } from '../examples/spam-data.js';

/** The most that (f − f*)/f* may be. */
export const ACCURACY = 1e-6;

export interface Dense {
  rows: number;
  columns: number;
  values: Float32Array;
}

/** A classifier's labels count from 0. */
export type Examples = ({ csr: SpamData['csr'] } | { dense: Dense }) & {
  labels: Float32Array;
  /** Logistic unless given. */
  loss?: 'logistic' | 'squared' | 'softmax';
};

/** mean(loss) + (l2/2)‖w‖², with no intercept. */
export type Problem = Examples & { l2: number };

export function matrixOf(problem: Problem): Dense | SpamData['csr'] {
  return 'csr' in problem ? problem.csr : problem.dense;
}

/** How many weights each column has. */
export function widthOf({ loss, labels }: Problem): number {
  return loss === 'softmax' ? 1 + labels.reduce((a, b) => Math.max(a, b)) : 1;
}

function rowLoss(loss: Problem['loss'], margins: Float64Array, label: number): number {
  if (loss === 'squared') return (margins[0] - label) ** 2 / 2;
  if (loss === 'softmax') {
    const top = Math.max(...margins);
    return Math.log(margins.reduce((sum, z) => sum + Math.exp(z - top), 0)) + top - margins[label];
  }
  const error = label === 1 ? -margins[0] : margins[0];
  return Math.max(error, 0) + Math.log1p(Math.exp(-Math.abs(error)));
}

/** The objective in float64, sharing no code with any solver that it judges. */
export function objective(problem: Problem, weights: ArrayLike<number>): number {
  const { rows, columns, values } = matrixOf(problem);
  const csr = 'csr' in problem ? problem.csr : undefined;
  const width = widthOf(problem);
  const margins = new Float64Array(width);
  let loss = 0;
  for (let row = 0; row < rows; row++) {
    const first = csr ? csr.rowPointers[row] : row * columns;
    const end = csr ? csr.rowPointers[row + 1] : first + columns;
    for (let output = 0; output < width; output++) {
      let margin = 0;
      for (let k = first; k < end; k++) {
        margin += values[k] * weights[(csr ? csr.columnIndices[k] : k - first) * width + output];
      }
      margins[output] = margin;
    }
    loss += rowLoss(problem.loss, margins, problem.labels[row]);
  }
  let squares = 0;
  for (let k = 0; k < columns * width; k++) squares += weights[k] ** 2;
  return loss / rows + (problem.l2 / 2) * squares;
}
