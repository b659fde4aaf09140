import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { expect } from 'vitest';
import { owned } from '../fixtures/tensors.js';
import { dense, stack, uniform, weightsOf } from '../layers/fit-model-support.js';
import { onRanks, trafficOf } from './support.js';

export const SPARSE = { loss: 'sparseCategoricalCrossentropy' };

export const softmax = (settings) =>
  stack(dense(3, { inputShape: [4], activation: 'softmax', ...settings }));

/** A rank's run of each tensor's rows, where `counts` says how many each rank has. */
export function rowsOf(tensors, counts, rank) {
  const start = counts.slice(0, rank).reduce((sum, count) => sum + count, 0);
  return tensors.map((tensor) => owned(tf.slice(tensor, start, counts[rank])));
}

/** Three overlapping classes, sorted, so that a rank lacks some. */
export function classes(rows, seed = 1) {
  const ys = owned(tf.tidy(() => tf.range(0, rows).mul(3).div(rows).floor()));
  const noise = uniform([rows, 4], seed);
  return [owned(tf.tidy(() => noise.add(ys.expandDims(1).mul([0.5, -0.3, 0, 0.2])))), ys];
}

/**
 * Fits on each rank the model, data and options that `argumentsOf` gives. The result and the weights
 * must be the same on all.
 */
export async function fitTogether(size, argumentsOf) {
  const own = [];
  const all = await onRanks(size, async (cluster) => {
    const [model, xs, ys, options] = argumentsOf(cluster.rank);
    const { plan, validationRows, ...result } = await fitModel(model, xs, ys, {
      ...options,
      cluster,
    });
    own[cluster.rank] = { model, plan, validationRows };
    return { ...result, weights: weightsOf(model), ...trafficOf(cluster) };
  });
  expect(all).toEqual(new Array(size).fill(all[0]));
  return { ...all[0], own };
}

/** The losses and metrics of the first steps agree. */
export function expectSameStart({ history }, expected, steps = 2) {
  const figures = ({ metrics, ...losses }) => ({ ...losses, ...metrics });
  for (let step = 0; step <= steps; step++) {
    const [ours, theirs] = [history[step], expected.history[step]].map(figures);
    expect(Object.keys(ours)).toEqual(Object.keys(theirs));
    for (const [name, value] of Object.entries(theirs))
      expect(Math.abs(ours[name] - value), `${name} at ${step}`).toBeLessThanOrEqual(1e-4 * value);
  }
}
