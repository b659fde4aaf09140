// Objectives in ordinary tfjs ops, as a user would write them. scipy_cg.py has the same in NumPy.
import * as tf from '@tensorflow/tfjs';
import { normal, uniform } from '../../test/fixtures/numbers.js';

export interface GeneralObjective {
  readonly title: string;
  start(size: number): Float32Array;
  /** The function to minimise, given the start as a tensor. */
  build(x0: tf.Tensor): (x: tf.Tensor) => tf.Tensor;
}

const rosenbrock: GeneralObjective = {
  title: 'extended Rosenbrock',
  start: (size) => new Float32Array(size).map((_, i) => (i % 2 === 0 ? -1.2 : 1)),
  build: () => (x) => {
    const [a, b] = tf.unstack(x.reshape([-1, 2]), 1);
    return b.sub(a.square()).square().mul(100).add(tf.sub(1, a).square()).sum();
  },
};

/** Steps of random height and length, under noise. */
function noisySteps(size: number): Float32Array {
  const [random, gaussian] = [uniform(1), normal(2)];
  let level = 0;
  return new Float32Array(size).map(() => {
    if (random() < 0.01) level = gaussian();
    return level + 0.3 * gaussian();
  });
}

const denoising: GeneralObjective = {
  title: 'total-variation denoising',
  start: noisySteps,
  build: (signal) => (x) => {
    const jumps = x.slice(1).sub(x.slice(0, x.size - 1));
    const variation = jumps.square().add(0.01).sqrt().sum();
    return x.sub(signal).square().sum().mul(0.5).add(variation);
  },
};

export const OBJECTIVES = { rosenbrock, denoising };
export type ObjectiveName = keyof typeof OBJECTIVES;
