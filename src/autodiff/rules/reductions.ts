// Reductions, scans and matrix products.
import * as tf from '@tensorflow/tfjs';
import { sizeOf } from '../../compiler/node.js';
import { reductionOf } from '../../device/reduction.js';
import type { Composites, Rule, Rules } from './rule.js';
import { axisIn, broadcast, narrow, placed, rearranged, reshaped, summedTo } from './shapes.js';

/** tfjs's own build an array of ones on the host. */
const spreading =
  (isMean: boolean): Rule =>
  ({ dy, inputs: { x }, attrs }) => ({
    x: () => {
      const { kept, count } = reductionOf(x, attrs);
      return broadcast(tf.reshape(isMean ? tf.div(dy, count) : dy, kept), x.shape);
    },
  });

/** Ties share the gradient. tfjs gives all of it to each, which is no subgradient. */
const extreme: Rule = ({ dy, y, inputs: { x }, attrs }) => ({
  x: () => {
    const { axes, kept } = reductionOf(x, { axis: attrs.axis ?? attrs.reductionIndices });
    // On webgpu a cast mask stays int32 underneath, which a sum cannot transpose, until it is multiplied.
    const isExtreme = tf.mul(tf.cast(tf.equal(x, tf.reshape(y, kept)), 'float32'), 1);
    return tf.mul(isExtreme, tf.div(tf.reshape(dy, kept), tf.sum(isExtreme, axes, true)));
  },
});

const batchOf = ({ shape }: tf.Tensor): number[] => shape.slice(0, -2);

/** The product of two stacks of matrices, summed to the shape of a factor that was broadcast. */
function productFor(
  { shape }: tf.Tensor,
  [a, transposeA]: [tf.Tensor, boolean],
  [b, transposeB]: [tf.Tensor, boolean],
): tf.Tensor {
  // Σ AᵢᵀBᵢ is one product of tall matrices.
  const isTall = sizeOf(shape.slice(0, -2)) === 1 && a.rank > 2 && transposeA && !transposeB;
  const tall = (x: tf.Tensor): tf.Tensor => tf.reshape(x, [-1, x.shape[x.rank - 1]]);
  if (isTall) return reshaped(tf.matMul(tall(a), tall(b), true, false), shape);
  return summedTo(tf.matMul(a, b, transposeA, transposeB), shape);
}

export const REDUCTION_RULES: Rules = {
  Sum: spreading(false),
  Mean: spreading(true),
  Max: extreme,
  Min: extreme,
  Softmax: ({ dy, y, attrs: { dim } }) => ({
    logits: () => tf.mul(y, tf.sub(dy, tf.sum(tf.mul(dy, y), dim, true))),
  }),
  Cumsum: ({ dy, attrs: { axis, exclusive, reverse } }) => ({
    x: () => tf.cumsum(dy, axis, exclusive, !reverse),
  }),
  BatchMatMul: ({ dy, inputs: { a, b }, attrs: { transposeA, transposeB } }) => ({
    a: () =>
      transposeA
        ? productFor(a, [b, transposeB], [dy, true])
        : productFor(a, [dy, false], [b, !transposeB]),
    b: () =>
      transposeB
        ? productFor(b, [dy, true], [a, transposeA])
        : productFor(b, [a, !transposeA], [dy, false]),
  }),
};

/** A tensor, and a label for each of its axes. */
type Labelled = readonly [tf.Tensor, number[]];

/** Sums over the axes whose labels are not kept. */
function keeping([x, labels]: Labelled, kept: readonly number[]): Labelled {
  const axes = [...labels.keys()].filter((axis) => !kept.includes(labels[axis]));
  return [axes.length > 0 ? tf.sum(x, axes) : x, labels.filter((label) => kept.includes(label))];
}

/** The product of two tensors as a batch of matrix products, summed over the labels not kept. */
function contracted(first: Labelled, second: Labelled, kept: readonly number[]): Labelled {
  const [a, left] = keeping(first, [...kept, ...second[1]]);
  const [b, right] = keeping(second, [...kept, ...left]);
  const batch = left.filter((label) => right.includes(label) && kept.includes(label));
  const inner = left.filter((label) => !kept.includes(label));
  const rows = left.filter((label) => !right.includes(label));
  const columns = right.filter((label) => !left.includes(label));
  const lengthOf = (label: number): number =>
    a.shape[left.indexOf(label)] ?? b.shape[right.indexOf(label)];
  const grouped = ([x, labels]: Labelled, ...groups: number[][]): tf.Tensor =>
    rearranged(
      x,
      x.shape,
      groups.flat().map((label) => labels.indexOf(label)),
      groups.map((group) => sizeOf(group.map(lengthOf))),
    );
  const product = (inner.length > 0 ? tf.matMul : tf.mul)(
    grouped([a, left], batch, rows, inner),
    grouped([b, right], batch, inner, columns),
  );
  const labels = [...batch, ...rows, ...columns];
  return [tf.reshape(product, labels.map(lengthOf)), labels];
}

export const REDUCTION_COMPOSITES: Composites = {
  // Products of pairs need no division in their gradient, which therefore holds at zeros.
  Prod: ({ x }, attrs, history) => {
    if (!history.isWatched(x)) return undefined;
    const { axes, kept } = reductionOf(x, attrs);
    let product = x;
    for (const axis of axes) {
      while (product.shape[axis] > 1) {
        const [length, half] = [product.shape[axis], Math.ceil(product.shape[axis] / 2)];
        const rest = placed(narrow(product, axis, half, length - half), axis, 0, half, 1);
        product = tf.mul(narrow(product, axis, 0, half), rest);
      }
    }
    return tf.reshape(product, attrs.keepDims ? kept : kept.filter((_, at) => !axes.includes(at)));
  },
  // The scan of Hillis and Steele, for the same reason.
  Cumprod: ({ x }, attrs) => {
    const axis = axisIn(x, attrs.axis);
    const length = x.shape[axis];
    const shifted = (terms: tf.Tensor, by: number): tf.Tensor =>
      attrs.reverse
        ? placed(narrow(terms, axis, by, length - by), axis, 0, length, 1)
        : placed(terms, axis, by, length, 1);
    if (length === 1) return attrs.exclusive ? tf.onesLike(x) : tf.clone(x);
    let product = attrs.exclusive ? shifted(x, 1) : x;
    for (let by = 1; by < length; by *= 2) product = tf.mul(product, shifted(product, by));
    return product;
  },
  Cumsum: ({ x }, { axis, exclusive, reverse }) => {
    // On webgpu, tfjs's kernel for a reversed sum keeps the length of the first one that it ran.
    if (reverse) return tf.reverse(tf.cumsum(tf.reverse(x, axis), axis, exclusive), axis);
    return axis < 0 ? tf.cumsum(x, axisIn(x, axis), exclusive) : undefined;
  },
  // tfjs's kernels broadcast rightly only a single matrix.
  BatchMatMul: ({ a, b }, { transposeA, transposeB }) => {
    if (sizeOf(batchOf(a)) === 1 || sizeOf(batchOf(b)) === 1) return undefined;
    if (tf.util.arraysEqual(batchOf(a), batchOf(b))) return undefined;
    const batch = tf.backend_util.assertAndGetBroadcastShape(batchOf(a), batchOf(b));
    const whole = (x: tf.Tensor): tf.Tensor => broadcast(x, [...batch, ...x.shape.slice(-2)]);
    return tf.matMul(whole(a), whole(b), transposeA, transposeB);
  },
  Einsum: (inputs, { equation }) => {
    const factors = Object.values(inputs);
    const { decodeEinsumEquation, checkEinsumDimSizes } = tf.backend_util;
    const { allDims, summedDims, idDims } = decodeEinsumEquation(equation, factors.length);
    checkEinsumDimSizes(allDims.length, idDims, factors);
    const output = [...allDims.keys()].filter((label) => !summedDims.includes(label));
    const product = factors
      .map((x, at): Labelled => [x, idDims[at]])
      .reduce((a, b, at) => contracted(a, b, [...output, ...idDims.slice(at + 1).flat()]));
    const [x, labels] = keeping(product, output);
    return tf.transpose(
      x,
      output.map((label) => labels.indexOf(label)),
    );
  },
};
