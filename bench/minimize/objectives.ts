// Objectives in ordinary tfjs ops, as a user would write them. peer/objectives.py has them in JAX.
import * as tf from '@tensorflow/tfjs';
import { SparseMatrix, sparseMatMul } from 'tfjs-cg';
import type { Name, Numbers } from './problems.js';

export type Tensors = Record<string, tf.Tensor>;
export type Objective = (variables: Tensors) => tf.Tensor;

export function toTensors(arrays: Record<string, Numbers>): Tensors {
  return Object.fromEntries(
    Object.entries(arrays).map(([name, { values, shape }]) => [name, tf.tensor(values, shape)]),
  );
}

/** Each takes the data and the start, and gives the function to minimise. */
export const OBJECTIVES: Record<Name, (data: Tensors, start: Tensors) => Objective> = {
  image:
    ({ image }) =>
    ({ x }) => {
      const inner = x.shape.map((length) => length - 1);
      const corner = x.slice([0, 0], inner);
      const down = x.slice([1, 0], inner).sub(corner);
      const across = x.slice([0, 1], inner).sub(corner);
      const variation = down.square().add(across.square()).add(1e-3).sqrt().sum();
      return x.sub(image).square().sum().mul(0.5).add(variation.mul(0.1));
    },

  chain:
    ({ anchors }) =>
    ({ x }) => {
      const stretch = x.slice(1).sub(x.slice(0, x.size - 1));
      const squared = stretch.square();
      const springs = squared.mul(25).add(squared.square()).sum();
      return springs.add(x.sub(anchors).square().sum().mul(0.5));
    },

  pow:
    ({ weights, centres }) =>
    ({ x }) =>
      x.sub(centres).pow(4).mul(weights).add(x.pow(2).mul(0.5)).sum(),

  exp:
    ({ counts }) =>
    ({ x }) =>
      x.exp().sub(counts.mul(x)).add(x.square().mul(0.05)).sum(),

  mixture:
    ({ points }) =>
    ({ means, logScales, logits }) => {
      const distances = points.expandDims(1).sub(means).square().sum(2);
      const logDensities = distances.mul(logScales.mul(-2).exp()).mul(-0.5).sub(logScales.mul(2));
      return logDensities.add(tf.logSoftmax(logits)).logSumExp(1).mean().neg();
    },

  gather:
    ({ users, items, scores }) =>
    ({ U, V }) => {
      const predicted = tf.gather(U, users).mul(tf.gather(V, items)).sum(1);
      const penalty = U.square().sum().add(V.square().sum());
      return predicted.sub(scores).square().sum().add(penalty.mul(2));
    },

  logistic: ({ rowPointers, columnIndices, values, signs }, start) => {
    const X = SparseMatrix.fromCSR({
      rows: signs.size,
      columns: start.w.size,
      rowPointers: rowPointers.dataSync<'int32'>(),
      columnIndices: columnIndices.dataSync<'int32'>(),
      values: values.dataSync<'float32'>(),
    });
    return ({ w }) => logisticLoss(X, signs, 1 / X.rows, w);
  },

  squares:
    ({ X, y }) =>
    ({ w, b }) =>
      X.matMul(w).add(b).sub(y).square().mean().add(w.square().sum().mul(1e-3)),

  curve:
    ({ t, y }) =>
    ({ amplitude, decay, frequency, phase, level }) => {
      const envelope = t.mul(decay).neg().exp().mul(amplitude);
      return envelope.mul(t.mul(frequency).add(phase).cos()).add(level).sub(y).square().mean();
    },

  network:
    ({ X, y }) =>
    ({ W1, b1, W2, b2 }) => {
      const predicted = X.matMul(W1).add(b1).tanh().matMul(W2).add(b2);
      const penalty = W1.square().sum().add(W2.square().sum());
      return predicted.sub(y).square().mean().add(penalty.mul(1e-4));
    },
};

/** For labels of ±1. */
export function logisticLoss(
  X: SparseMatrix,
  signs: tf.Tensor,
  l2: number,
  w: tf.Tensor,
): tf.Tensor {
  const loss = sparseMatMul(X, w).mul(signs).neg().softplus().mean();
  return loss.add(tf.mul(l2 / 2, w.square().sum()));
}

/** Eleven rounds of nine ops, and a sum. No two rounds have the same shape, so none share a kernel. */
export const hundredOps: Objective = ({ x }) => {
  const curves = [tf.tanh, tf.sin, tf.sigmoid, tf.softplus];
  let y = x;
  for (let round = 0; round < 11; round++) {
    const step = y.slice(1).sub(y.slice(0, y.size - 1));
    const spread = step.square().mean().add(1);
    y = curves[round % curves.length](step.mul(spread.rsqrt()));
  }
  return y.sum();
};

/** Warms a process up. It is timed nowhere. */
export const rosenbrock: Objective = ({ x }) => {
  const [a, b] = tf.unstack(x.reshape([-1, 2]), 1);
  return b.sub(a.square()).square().mul(100).add(tf.sub(1, a).square()).sum();
};
