// Changes of shape that rules share. Each works on one axis at a time, which keeps ranks low.
import * as tf from '@tensorflow/tfjs';
import { type Shape, sizeOf, withLength } from '../../compiler/node.js';

/** tfjs's GPU kernels for `pad` and `where` go no higher. */
export const MAX_GPU_RANK = 4;

export const axisIn = ({ shape }: tf.Tensor, axis: number): number =>
  tf.util.parseAxisParam(axis, shape)[0];

export function reshaped(x: tf.Tensor, shape: Shape): tf.Tensor {
  return tf.util.arraysEqual(x.shape, shape as number[]) ? x : tf.reshape(x, [...shape]);
}

/** The adjoint of broadcasting from `shape`. */
export function summedTo(x: tf.Tensor, shape: number[]): tf.Tensor {
  if (x.size === sizeOf(shape)) return reshaped(x, shape);
  const axes = tf.backend_util.getReductionAxes(shape, x.shape);
  const sum = (part: tf.Tensor): tf.Tensor => tf.reshape(tf.sum(part, axes), shape);
  return x.dtype === 'complex64' ? tf.complex(sum(tf.real(x)), sum(tf.imag(x))) : sum(x);
}

/** Not tf.broadcastTo, which the cpu backend does an entry at a time. */
export const broadcast = (x: tf.Tensor, shape: number[]): tf.Tensor =>
  tf.mul(tf.fill(shape, 1, 'float32'), x);

/** The entries from `start` along one axis. */
export function narrow(x: tf.Tensor, axis: number, start: number, length: number): tf.Tensor {
  const corner = x.shape.map((_, at) => (at === axis ? start : 0));
  return tf.slice(x, corner, withLength(x.shape, axis, length));
}

/** x from `before` on, in an axis of this length. What does not fit is cut off. */
export function placed(
  x: tf.Tensor,
  axis: number,
  before: number,
  length: number,
  fill = 0,
): tf.Tensor {
  const kept = Math.min(x.shape[axis], length - before);
  const part = kept < x.shape[axis] ? narrow(x, axis, 0, kept) : x;
  if (kept === length) return part;
  const paddings = x.shape.map((_, at): [number, number] =>
    at === axis ? [before, length - before - kept] : [0, 0],
  );
  return tf.pad(part, paddings, fill);
}

/** The numbers of entries in the axes before this one, and in those after it. */
export const around = (shape: Shape, axis: number): [number, number] => [
  sizeOf(shape.slice(0, axis)),
  sizeOf(shape.slice(axis + 1)),
];

/** x, seen in one shape, transposed, and given another. */
export const rearranged = (
  x: tf.Tensor,
  view: number[],
  order: number[],
  shape: Shape,
): tf.Tensor => tf.reshape(tf.transpose(tf.reshape(x, view), order), [...shape]);

/** Entry i·block + j along an axis goes to entry i, in the jth of `block` batches. */
export function axisToBatch(x: tf.Tensor, axis: number, block: number): tf.Tensor {
  const [outer, inner] = around(x.shape, axis);
  const length = x.shape[axis] / block;
  const shape = withLength(withLength(x.shape, axis, length), 0, x.shape[0] * block);
  return rearranged(x, [outer * length, block, inner], [1, 0, 2], shape);
}

export function batchToAxis(x: tf.Tensor, axis: number, block: number): tf.Tensor {
  const [, inner] = around(x.shape, axis);
  const shape = withLength(withLength(x.shape, axis, x.shape[axis] * block), 0, x.shape[0] / block);
  return rearranged(x, [block, -1, inner], [1, 0, 2], shape);
}
