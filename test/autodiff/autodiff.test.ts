import * as tf from '@tensorflow/tfjs';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

function expectTfjsGradient(f, shape) {
  tf.tidy(() => {
    const x = tf.randomNormal(shape, 0, 1, 'float32', 1);
    const { value, grad } = tf.valueAndGrad(f)(x);
    const ours = differentiate(() => f(x), [x]);
    expectClose(ours.value, value.dataSync(), 1e-5 * Math.abs(value.dataSync()[0]));
    expectClose(ours.gradients[0], grad.dataSync(), 1e-5 * grad.abs().max().dataSync()[0]);
  });
}

it.each([[undefined], [0], [-1], [[0, 2]]])('agrees with tfjs on sum and mean over %j', (axis) => {
  for (const keepDims of [false, true]) {
    expectTfjsGradient((x) => x.sum(axis, keepDims).square().sum(), [2, 3, 4]);
    expectTfjsGradient((x) => x.mean(axis, keepDims).exp().mean(), [2, 3, 4]);
  }
});

const normal = (shape, seed) => tf.randomNormal(shape, 0, 1, 'float32', seed);

function dense(a, b) {
  return tf.fused.matMul({ a, b, bias: tf.ones([b.shape[1]]) });
}

describe.each(['wasm', 'cpu'])('on %s', (backend) => {
  beforeEach(() => tf.setBackend(backend));
  afterEach(() => tf.setBackend('wasm'));

  it("spends no product on the gradient of a Dense layer's data", async () => {
    const [data, weights] = [owned(normal([50, 7], 2)), owned(normal([7, 3], 3))];
    const { kernels } = await tf.profile(() => {
      tf.tidy(() => void differentiate(() => dense(data, weights).sum(), [weights]));
    });
    const products = kernels.filter(({ name }) => name === 'BatchMatMul');
    expect(products.map(({ outputShapes }) => outputShapes[0].slice(-2))).toEqual([
      [50, 3],
      [7, 3],
    ]);
  });

  it('differentiates a gradient taken inside the objective', () => {
    const inner = (x) => dense(dense(x, x).tanh(), x).sigmoid().square().add(1).sqrt().mean();
    const f = (x) => tf.grad(inner)(x).square().sum();
    tf.tidy(() => {
      const [x, d] = [normal([3, 3], 1), normal([3, 3], 2)];
      const slope = differentiate(() => f(x), [x])
        .gradients[0].mul(d)
        .sum();
      const [ahead, behind] = [1e-3, -1e-3].map((step) => f(x.add(d.mul(step))).arraySync());
      const expected = (ahead - behind) / 2e-3;
      expectClose(slope, [expected], 2e-3 * Math.abs(expected));
    });
  });
});

it("leaves tfjs's engine as it was, also after a throw", () => {
  const methods = () => {
    const { runKernel, runKernelFunc, gradients, makeTensor } = tf.engine();
    return [runKernel, runKernelFunc, gradients, makeTensor];
  };
  const before = methods();
  const x = owned(tf.ones([2, 2]));
  const failing = () => {
    expect(methods()).not.toEqual(before);
    dense(x, x).tanh();
    throw new Error('thrown');
  };
  expect(() => differentiate(failing, [x])).toThrow('thrown');
  expect(methods()).toEqual(before);
});

it('frees all the wasm memory that it takes', () => {
  const x = owned(normal([40, 40], 1));
  const { wasm } = tf.backend();
  const [allocations, releases] = [vi.spyOn(wasm, '_malloc'), vi.spyOn(wasm, '_free')];
  tf.tidy(() => void differentiate(() => dense(x, x).tanh().mean(0).slice(1, 5).sum(), [x]));
  const taken = allocations.mock.results.map(({ value }) => value);
  const freed = releases.mock.calls.map(([address]) => address);
  vi.restoreAllMocks();
  expect(taken.length).toBeGreaterThan(0);
  expect(freed.sort()).toEqual(taken.sort());
});
