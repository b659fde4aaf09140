// Points where differences say nothing: kinks, ties, zeros, and 0 × ∞. It also runs in a browser.
import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../../src/autodiff/compiler.js';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { assertClose } from './sweep/check.js';

const slope = (f) => (x) => tf.grad((z) => f(z).sum())(x);
const sech2 = (x) => 1 - Math.tanh(x) ** 2;
const sigmoid = (x) => 1 / (1 + Math.exp(-x));
const bell = (x) => sigmoid(x) * sigmoid(-x);
/** d/dw of the slope of z ↦ f(wz) at z = 1, which is f′(w) + w·f″(w). */
const mixed = (f) => (w) => slope((z) => f(w.mul(z)))(tf.ones([1]));
const distances = (x) =>
  x
    .reshape([-1, 1, 1])
    .sub(x.reshape([1, -1, 1]))
    .square()
    .sum(2)
    .sqrt();

/** A function, a point, and the gradient there of the sum of its entries. */
export const GRADIENTS = {
  'abs at 0': [(x) => x.abs(), [0, -2], [0, -1]],
  'relu(x) − relu(−x) at 0': [(x) => x.relu().sub(x.neg().relu()), [0], [1]],
  'sigmoidCrossEntropy at 0': [
    (x) => tf.losses.sigmoidCrossEntropy([1, 0], x),
    [0, 0],
    [-0.25, 0.25],
  ],
  'softplus written with maximum, at 0': [
    (x) => x.maximum(0).add(x.abs().neg().exp().log1p()),
    [0],
    [0.5],
  ],
  'a tie in max': [(x) => x.max(), [2, 1, 2], [0.5, 0, 0.5]],
  'a tie in min': [(x) => x.min(), [1, 1, 1, 1], [0.25, 0.25, 0.25, 0.25]],
  'maximum(x, x)': [(x) => x.maximum(x), [3], [1]],
  'a tie in logSumExp': [(x) => x.logSumExp(), [0, 0], [0.5, 0.5]],
  'prod with a zero': [(x) => x.prod(), [2, 0, 3], [0, 6, 0]],
  'prod with two zeros, twice': [slope((x) => x.prod()), [0, 0, 3], [3, 3, 0]],
  'cumprod with a zero': [(x) => x.cumprod(), [2, 0, 3], [1, 8, 0]],
  'norm at 0': [(x) => x.norm(), [0, 0], [0, 0]],
  'norm on an axis, twice': [slope((x) => x.norm()), [2, 0], [0, 0.5]],
  '|x|² at 0, twice': [slope((x) => x.abs().square()), [0], [2]],
  'distances between all pairs': [distances, [1, 4], [-2, 2]],
  'x·√x at 0': [(x) => x.mul(x.sqrt()), [0, 4], [0, 3]],
  'x²·√x at 0, twice': [slope((x) => x.square().mul(x.sqrt())), [0, 4], [0, 7.5]],
  'divNoNan by 0, twice': [slope((x) => tf.divNoNan(4, x)), [0, 2], [0, 1]],
  'powers of 0': [(x) => x.pow([0, 1, 2, 1.3]), [0, 0, 0, 0], [0, 1, 0, 0]],
  'powers of 0, twice': [slope((x) => x.pow([0, 1, 2, 3])), [0, 0, 0, 0], [0, 0, 2, 0]],
  'a power of 0, by its exponent': [(h) => tf.pow(0, h), [0.7], [0]],
  'a branch that is not finite': [
    (x) => tf.where(x.greater(0), x.mul(x.log()), 0),
    [-1, 0, 1],
    [0, 0, 1],
  ],
  'a branch that is not finite, twice': [
    slope((x) => tf.where(x.greater(0), x.log(), 0)),
    [0, 2],
    [0, -0.25],
  ],
  'a branch whose upstream is 0, twice': [
    slope((x) => tf.where(x.greater(0), x.log(), 0).square()),
    [1],
    [2],
  ],
  'a linear function, twice': [slope(slope((x) => x.mul(3))), [1], [0]],
  'floor, inside a gradient': [(x) => slope(tf.floor)(x).add(x), [1.5], [1]],
  'maxPool of negatives': [
    (x) =>
      tf
        .maxPool(x.reshape([2, 2, 1]), 2, 2, 'valid')
        .sub(1)
        .square(),
    [-4, -3, -2, -1],
    [0, 0, 0, -4],
  ],
  'maxPool3d of negatives': [
    (x) => tf.maxPool3d(x.reshape([2, 1, 1, 1]), [2, 1, 1], 1, 'valid').square(),
    [-2, -1],
    [0, -2],
  ],
  'tanh, inside a gradient': [mixed(tf.tanh), [1], [sech2(1) * (1 - 2 * Math.tanh(1))]],
  'sigmoid, inside a gradient': [mixed(tf.sigmoid), [1], [bell(1) * (2 - 2 * sigmoid(1))]],
  'exp, inside a gradient': [mixed(tf.exp), [1], [2 * Math.E]],
  'softplus, inside a gradient': [mixed(tf.softplus), [1], [sigmoid(1) + bell(1)]],
};

/** Checks one of `GRADIENTS` on the active backend, both compiled and op by op. */
export async function checkEdge(name: string): Promise<void> {
  const [f, point, expected] = GRADIENTS[name];
  for (const compile of [false, 'auto'] as const) {
    const [x, evaluator] = [tf.tensor1d(point), new Evaluator(compile)];
    let gradients: tf.Tensor[] = [];
    try {
      gradients = evaluator.evaluate([x], () => differentiate(() => f(x), [x]).gradients);
      const what = `With compile: ${compile}, the gradient`;
      assertClose(what, await gradients[0].data(), expected, 1e-3);
    } finally {
      tf.dispose([x, ...gradients]);
      evaluator.dispose();
    }
  }
}
