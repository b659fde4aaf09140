import * as tf from '@tensorflow/tfjs';
import { fitModel } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { dense, MSE, network, stack, uniform, wave } from '../layers/fit-model-support.js';
import { classes, expectSameStart, fitTogether, rowsOf, SPARSE, softmax } from './model-support.js';

useWasmWithoutLeaks();

describe('a fit on several ranks', () => {
  it.each([[[60]], [[45, 15]], [[0, 59, 1]]])(
    'of %j rows is that of one process',
    async (counts) => {
      const data = [...classes(60), owned(tf.linspace(0.5, 2, 60))];
      const regularized = (settings) =>
        softmax({ kernelRegularizer: tf.regularizers.l2({ l2: 0.01 }), ...settings });
      const options = { ...SPARSE, l2: 0.02, classWeight: { 0: 1, 1: 3, 2: 0.5 } };
      const alone = await fitModel(regularized(), data[0], data[1], {
        ...options,
        sampleWeight: data[2],
      });
      const result = await fitTogether(counts.length, (rank) => {
        const [xs, ys, weights] = rowsOf(data, counts, rank);
        const model = regularized(rank > 0 && { kernelInitializer: 'heNormal' });
        return [model, xs, ys, { ...options, sampleWeight: weights.arraySync() }];
      });
      expect(result.status).toBe('converged');
      expectSameStart(result, alone, 1);
      expect(Math.abs(result.value / alone.value - 1)).toBeLessThan(1e-6);
      expect(result.iterations).toBeLessThanOrEqual(1.3 * alone.iterations + 3);
    },
  );

  it.each([1e-4, 1, 1e4])('reaches the least squares of targets of size %d', async (scale) => {
    const xs = uniform([90, 12]);
    const slopes = uniform([12, 2], 2);
    const ys = owned(tf.tidy(() => xs.matMul(slopes).sin().add(1).mul(scale)));
    const linear = () => stack(dense(2, { inputShape: [12], kernelInitializer: 'zeros' }));
    const alone = await fitModel(linear(), xs, ys, MSE);
    const result = await fitTogether(3, (rank) => [
      linear(),
      ...rowsOf([xs, ys], [5, 60, 25], rank),
      MSE,
    ]);
    expect(result.status).toBe('converged');
    expect(Math.abs(result.value / alone.value - 1)).toBeLessThan(1e-6);
    expect(result.iterations).toBeLessThanOrEqual(1.3 * alone.iterations + 3);
  });

  it('applies a preconditioner as one process does', async () => {
    const data = classes(60);
    const options = { ...SPARSE, epochs: 2, preconditioner: ([w, b]) => [w.mul(5), b] };
    const alone = await fitModel(softmax(), ...data, options);
    expectSameStart(
      await fitTogether(2, (rank) => [softmax(), ...rowsOf(data, [0, 60], rank), options]),
      alone,
    );
  });

  it('follows the l2 path of one process, in the units of all targets', async () => {
    const [data, heldOut] = [wave(60), wave(30, 2)].map(([xs, ys]) => [xs, owned(ys.mul(30))]);
    const linear = () => stack(dense(1, { inputShape: [2] }));
    const options = { ...MSE, l2: 'auto' };
    const alone = await fitModel(linear(), ...data, { ...options, validationData: heldOut });
    const result = await fitTogether(3, (rank) => [
      linear(),
      ...rowsOf(data, [0, 50, 10], rank),
      { ...options, validationData: rowsOf(heldOut, [20, 0, 10], rank) },
    ]);
    expectSameStart(result, alone);
    expect(result.l2 / alone.l2).toBeCloseTo(1, 5);
    const [ours, theirs] = [result, alone].map(
      ({ history, bestIteration }) => history[bestIteration].validationLoss,
    );
    expect(ours / theirs).toBeCloseTo(1, 2);
  });

  it('refits on the rows of all ranks', async () => {
    const [xs, exact] = wave(90);
    const data = [xs, owned(exact.add(uniform([90], 7)))];
    const { message, l2, value, own } = await fitTogether(3, (rank) => [
      network(),
      ...rowsOf(data, [70, 0, 20], rank),
      { ...MSE, l2: 'auto', validationSplit: 0.2, patience: 8 },
    ]);
    expect(message).toMatch(/steps on all rows/);
    const again = await fitModel(own[1].model, ...data, { ...MSE, l2, epochs: 0 });
    expect(value / again.value).toBeCloseTo(1, 5);
  });
});
