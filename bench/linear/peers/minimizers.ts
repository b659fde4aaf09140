// The peers in JavaScript. Neither has sparse products, so each borrows this library's kernels.

import * as tf from '@tensorflow/tfjs';
import { conjugateGradient } from 'fmin/src/conjugateGradient.js';
import type { Csr, Device, Loss, Matrix } from '../../../src/device/contract.js';
import { float64Device } from '../../../src/device/float64/index.js';
import { activeDevice } from '../../../src/device/index.js';
import { rowLosses } from '../../../src/device/losses.js';
import { transpose } from '../../../src/device/transpose.js';
import { type Dense, type Problem, widthOf } from '../../../test/fixtures/linear-objective.js';
import type { Setting } from '../protocol.js';

/** Is shown each value and point, and ends the fit by throwing at the first that is good enough. */
export type Watch = (value: number, weights: () => ArrayLike<number>) => void;
export type Minimizer = (problem: Problem, X: Csr | Dense, setting: Setting, watch: Watch) => void;

function targetsOf(problem: Problem): Float32Array {
  const { loss, labels } = problem;
  if (loss === 'squared') return labels;
  if (loss !== 'softmax') return labels.map((label) => 2 * label - 1);
  const width = widthOf(problem);
  const oneHot = new Float32Array(labels.length * width);
  for (const [row, label] of labels.entries()) oneHot[row * width + label] = 1;
  return oneHot;
}

/** The objective times the rows, which keeps it clear of fmin's fixed tolerance and Adam's ε. */
function summedObjective<V>(
  kernels: Pick<Device<V>, 'compute' | 'reduce' | 'combine' | 'dispose'>,
  matrix: Matrix<V>,
  targets: V,
  problem: Problem,
): (w: V) => { value: number; gradient: V } {
  const { loss: kind = 'logistic' } = problem;
  const width = widthOf(problem);
  const loss: Loss = kind === 'softmax' ? { kind, classes: width } : { kind };
  const penalty = problem.l2 * matrix.rows;
  return (w) => {
    const margins = matrix.multiply(w, width);
    const { values, slopes } = rowLosses(kernels, loss, margins, targets);
    const data = matrix.multiplyTransposed(slopes, width);
    const gradient = kernels.combine([
      [1, data],
      [penalty, w],
    ]);
    const sums = kernels
      .reduce([
        { kind: 'total', a: values },
        { kind: 'dot', a: w, b: w },
      ])
      .readSync();
    for (const vector of [margins, values, slopes, data]) kernels.dispose(vector);
    return { value: sums[0] + (penalty / 2) * sums[1], gradient };
  };
}

/** A wide sparse matrix goes by columns, so that only the short vector is visited at random. */
function hostMatrix(X: Csr | Dense): Matrix<Float64Array> {
  if (!('rowPointers' in X) || X.columns <= X.rows) return float64Device.matrix(X);
  const { multiply, multiplyTransposed, dispose } = float64Device.matrix(transpose(X));
  const { rows, columns } = X;
  return { rows, columns, multiply: multiplyTransposed, multiplyTransposed: multiply, dispose };
}

export const fmin: Minimizer = (problem, X, _, watch) => {
  const targets = Float64Array.from(targetsOf(problem));
  const evaluate = summedObjective(float64Device, hostMatrix(X), targets, problem);
  const f = (w: Float64Array, out: Float64Array): number => {
    const { value, gradient } = evaluate(w);
    watch(value / X.rows, () => w);
    out.set(gradient);
    return value;
  };
  conjugateGradient(f, new Float64Array(X.columns * widthOf(problem)));
};

export const adam: Minimizer = (problem, X, { rate }, watch) => {
  const kernels = activeDevice();
  const entries = tf.tensor1d('rowPointers' in X ? [] : X.values);
  const matrix =
    'rowPointers' in X ? kernels.matrix(X) : kernels.denseMatrix(entries, X.rows, X.columns);
  const targets = tf.tensor1d(targetsOf(problem));
  const evaluate = summedObjective(kernels, matrix, targets, problem);
  const w = tf.tidy(() => tf.variable(tf.zeros([X.columns * widthOf(problem)])));
  const optimizer = tf.train.adam(rate);
  try {
    for (;;) {
      tf.tidy(() => {
        const { value, gradient } = evaluate(w);
        watch(value / X.rows, () => w.dataSync());
        optimizer.applyGradients([{ name: w.name, tensor: gradient }]);
      });
    }
  } finally {
    for (const held of [matrix, entries, targets, w, optimizer]) held.dispose();
  }
};
