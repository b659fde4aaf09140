import type { SpamData } from '../examples/spam-data.js';

/** Logistic regression with no intercept: mean(loss) + (l2/2)‖w‖², for labels 0 and 1. */
export interface Problem extends SpamData {
  l2: number;
}

/** The objective in float64, sharing no code with any solver that it judges. */
export function objective({ csr, labels, l2 }: Problem, weights: ArrayLike<number>): number {
  let loss = 0;
  for (let row = 0; row < csr.rows; row++) {
    let margin = 0;
    for (let k = csr.rowPointers[row]; k < csr.rowPointers[row + 1]; k++) {
      margin += csr.values[k] * weights[csr.columnIndices[k]];
    }
    const error = labels[row] === 1 ? -margin : margin;
    loss += Math.max(error, 0) + Math.log1p(Math.exp(-Math.abs(error)));
  }
  let squares = 0;
  for (let column = 0; column < csr.columns; column++) squares += weights[column] ** 2;
  return loss / csr.rows + (l2 / 2) * squares;
}
