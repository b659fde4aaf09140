// Ops that rearrange entries by their places. tfjs's gradients of slice, pad, concat, stack, split,
// reshape, transpose and reverse are right, and are used.
import * as tf from '@tensorflow/tfjs';
import { withLength } from '../../compiler/node.js';
import { stridedRanges } from '../lowering/movement.js';
import type { Composites, Rules } from './rule.js';
import {
  around,
  axisToBatch,
  batchToAxis,
  MAX_GPU_RANK,
  narrow,
  placed,
  rearranged,
} from './shapes.js';

/** With step − 1 zeros after each entry along an axis. */
function spacedOut(x: tf.Tensor, axis: number, step: number): tf.Tensor {
  if (step === 1) return x;
  const [, inner] = around(x.shape, axis);
  const spaced = placed(tf.reshape(x, [-1, 1, inner]), 1, 0, step);
  return tf.reshape(spaced, withLength(x.shape, axis, x.shape[axis] * step));
}

export const MOVEMENT_RULES: Rules = {
  Tile: ({ dy, inputs: { x }, attrs: { reps } }) => ({
    x: () => {
      const repeated = [...x.shape.keys()].filter((axis) => reps[axis] !== 1);
      const broadcast = repeated.filter((axis) => x.shape[axis] === 1);
      let sum = broadcast.length > 0 ? tf.sum(dy, broadcast, true) : dy;
      for (const axis of repeated.filter((axis) => x.shape[axis] !== 1)) {
        const [outer, inner] = around(sum.shape, axis);
        const copies = tf.reshape(sum, [outer, reps[axis], x.shape[axis] * inner]);
        sum = tf.reshape(tf.sum(copies, 1), withLength(sum.shape, axis, x.shape[axis]));
      }
      return sum;
    },
  }),
  StridedSlice: ({ dy, inputs: { x }, attrs }) => ({
    x: () => {
      if (dy.size === 0) return tf.zerosLike(x);
      const { begin, strides, counts } = stridedRanges(x.shape, attrs);
      return strides.reduce(
        (part, step, axis) => {
          const first = step > 0 ? begin[axis] : begin[axis] + (counts[axis] - 1) * step;
          const forward = step > 0 ? part : tf.reverse(part, axis);
          return placed(spacedOut(forward, axis, Math.abs(step)), axis, first, x.shape[axis]);
        },
        tf.reshape(dy, counts),
      );
    },
  }),
};

export const MOVEMENT_COMPOSITES: Composites = {
  MirrorPad: ({ x }, { paddings, mode }) => {
    const skipped = mode === 'reflect' ? 1 : 0;
    return (paddings as number[][]).reduce((inner, [before, after], axis) => {
      const mirrored = (start: number, count: number): tf.Tensor[] =>
        count > 0 ? [tf.reverse(narrow(inner, axis, start, count), axis)] : [];
      const last = inner.shape[axis] - skipped - after;
      return tf.concat([...mirrored(skipped, before), inner, ...mirrored(last, after)], axis);
    }, x);
  },
  // tfjs's kernels pair strides with the wrong axes once one has been dropped.
  StridedSlice: ({ x }, attrs) => {
    if (!attrs.shrinkAxisMask) return undefined;
    const { begin, end, strides, shape } = stridedRanges(x.shape, attrs);
    const endMask = end.reduce((mask, last, axis) => (last < 0 ? mask | (1 << axis) : mask), 0);
    return tf.reshape(tf.stridedSlice(x, begin, end, strides, 0, endMask), shape);
  },
  PadV2: ({ x }, { paddings, constantValue }) => {
    if (x.rank <= MAX_GPU_RANK) return undefined;
    return (paddings as number[][]).reduce((part, [before, after], axis) => {
      const [outer, inner] = around(part.shape, axis);
      const length = before + part.shape[axis] + after;
      const rows = placed(tf.reshape(part, [outer, -1, inner]), 1, before, length, constantValue);
      return tf.reshape(rows, withLength(part.shape, axis, length));
    }, x);
  },
  Diag: ({ x }) => {
    const places = tf.range(0, x.size);
    const isDiagonal = tf.equal(tf.reshape(places, [-1, 1]), places);
    return tf.reshape(tf.where(isDiagonal, tf.reshape(x, [-1]), 0), [...x.shape, ...x.shape]);
  },
  FlipLeftRight: ({ image }) => tf.reverse(image, 2),
  DepthToSpace: ({ x }, { blockSize: block, dataFormat }) => {
    if (dataFormat === 'NCHW') {
      const channelsLast = tf.transpose(x, [0, 2, 3, 1]) as tf.Tensor4D;
      return tf.transpose(tf.depthToSpace(channelsLast, block), [0, 3, 1, 2]);
    }
    const [batch, height, width, depth] = x.shape;
    const shape = [batch, height * block, width * block, depth / block ** 2];
    return rearranged(x, [batch * height, width, block, depth / block], [0, 2, 1, 3], shape);
  },
  SpaceToBatchND: ({ x }, { blockShape, paddings }) =>
    (blockShape as number[]).reduceRight((part, block, at) => {
      const [before, after] = paddings[at];
      const padded = placed(part, at + 1, before, before + part.shape[at + 1] + after);
      return axisToBatch(padded, at + 1, block);
    }, x),
  BatchToSpaceND: ({ x }, { blockShape, crops }) =>
    (blockShape as number[]).reduce((part, block, at) => {
      const [before, after] = crops[at];
      const whole = batchToAxis(part, at + 1, block);
      return narrow(whole, at + 1, before, whole.shape[at + 1] - before - after);
    }, x),
};
