// Ops that move entries by arrays of indices. All come down to a gather along one axis and to its
// adjoint, a sum by segments.
import * as tf from '@tensorflow/tfjs';
import { sizeOf } from '../../compiler/node.js';
import { untaped } from '../../device/untaped.js';
import { type Attributes, engine, type Operands } from '../engine-hooks.js';
import { isLazy } from '../lazy-tensor.js';
import { MAX_EXACT_COUNT } from '../lowering/lowering.js';
import type { Composite, Composites, Rule, Rules } from './rule.js';
import { around, axisIn, narrow, placed, rearranged, reshaped } from './shapes.js';

const flat = (x: tf.Tensor): tf.Tensor1D => reshaped(x, [x.size]) as tf.Tensor1D;

const native = (kernel: string, inputs: Operands, attrs: Attributes = {}): tf.Tensor[] =>
  untaped(() => [engine().runKernel(kernel, inputs, attrs)].flat());

/** Each entry's place in a flat array, from `first`. */
const places = (shape: number[], first = 0): tf.Tensor =>
  tf.reshape(tf.range(first, first + sizeOf(shape)), shape);

/**
 * For a kernel that only copies entries of the named operands to one of its outputs. Run on their
 * places instead, it checks its indices as usual, and tells what to gather.
 */
export function byGathering(kernel: string, names: readonly string[], output = 0): Composite {
  return (inputs, attrs) => {
    const sources = names.map((name) => inputs[name]);
    const labelled = { ...inputs };
    let count = 0;
    for (const name of names) {
      labelled[name] = places(inputs[name].shape, count);
      count += inputs[name].size;
    }
    if (count > MAX_EXACT_COUNT) return undefined;
    const results = native(kernel, labelled, attrs);
    results[output] = tf.gather(tf.concat(sources.map(flat)), tf.cast(results[output], 'int32'));
    return results.length > 1 ? results : results[0];
  };
}

const sparseSegments =
  (isMean: boolean): Rule =>
  ({ dy, inputs: { data, indices, segmentIds } }) => ({
    data: () => {
      const ones = tf.fill([segmentIds.size, ...dy.shape.slice(1).fill(1)], 1, 'float32');
      const counts = (): tf.Tensor => tf.unsortedSegmentSum(ones, flat(segmentIds), dy.shape[0]);
      const share = isMean ? tf.div(dy, tf.maximum(counts(), 1)) : dy;
      return tf.unsortedSegmentSum(tf.gather(share, segmentIds), flat(indices), data.shape[0]);
    },
  });

export const INDEXED_RULES: Rules = {
  GatherV2: ({ dy, inputs: { x, indices }, attrs }) => ({
    x: () => {
      if (attrs.batchDims) {
        throw new RangeError(
          `The gradient of a gather with batchDims takes at most ${MAX_EXACT_COUNT} entries. Gather from the flattened tensor instead.`,
        );
      }
      if (dy.size === 0) return tf.zerosLike(x);
      const axis = axisIn(x, attrs.axis);
      const [outer, inner] = around(x.shape, axis);
      const [count, length] = [indices.size, x.shape[axis]];
      if (outer === 1) {
        const rows = tf.reshape(dy, inner === 1 ? [count] : [count, inner]);
        return reshaped(tf.unsortedSegmentSum(rows, flat(indices), length), x.shape);
      }
      const rows = rearranged(dy, [outer, count, inner], [1, 0, 2], [count, outer, inner]);
      const sums = tf.unsortedSegmentSum(rows, flat(indices), length);
      return rearranged(sums, sums.shape, [1, 0, 2], x.shape);
    },
  }),
  UnsortedSegmentSum: ({ dy, y, inputs: { segmentIds }, attrs: { numSegments } }) => ({
    x: () => {
      // On the host, the sum is recorded only if all its indices are in range.
      if (isLazy(y) && ['cpu', 'wasm'].includes(tf.getBackend())) return tf.gather(dy, segmentIds);
      const [first, end] = [0, numSegments].map((bound) =>
        tf.fill(segmentIds.shape, bound, 'int32'),
      );
      const isKept = tf.logicalAnd(tf.greaterEqual(segmentIds, first), tf.less(segmentIds, end));
      return tf.gather(placed(dy, 0, 0, numSegments + 1), tf.where(isKept, segmentIds, end));
    },
  }),
  SparseSegmentSum: sparseSegments(false),
  SparseSegmentMean: sparseSegments(true),
};

const batchedGather = byGathering('GatherV2', ['x']);

const bincount: Composite = ({ x, weights }, { size, binaryOutput }, history) => {
  if (binaryOutput || !history.isWatched(weights)) return undefined;
  const count = (values: tf.Tensor, terms: tf.Tensor): tf.Tensor => {
    // Values from `size` on go to a further bin, which is dropped.
    const bins = tf.minimum(flat(values), tf.scalar(size, 'int32')) as tf.Tensor1D;
    return narrow(tf.unsortedSegmentSum(terms, bins, size + 1), 0, 0, size);
  };
  if (x.rank < 2) return count(x, flat(weights));
  const rows = tf.unstack(weights);
  return tf.stack(tf.unstack(x).map((values, row) => count(values, rows[row])));
};

export const INDEXED_COMPOSITES: Composites = {
  GatherV2: ({ x, indices }, attrs, history) => {
    // The tensorflow backend takes no negative axis.
    if (attrs.axis < 0) return tf.gather(x, indices, axisIn(x, attrs.axis), attrs.batchDims);
    return attrs.batchDims ? batchedGather({ x, indices }, attrs, history) : undefined;
  },
  GatherNd: byGathering('GatherNd', ['params']),
  TensorScatterUpdate: byGathering('TensorScatterUpdate', ['tensor', 'updates']),
  SparseToDense: byGathering('SparseToDense', ['sparseValues', 'defaultValue']),
  SparseFillEmptyRows: byGathering('SparseFillEmptyRows', ['values', 'defaultValue'], 1),
  ScatterNd: ({ indices, updates }, { shape }) => {
    const depth = indices.rank > 1 ? indices.shape[indices.rank - 1] : 1;
    const indexed = shape.slice(0, depth);
    if (sizeOf(indexed) > MAX_EXACT_COUNT) return undefined;
    const placesOf = (): tf.Tensor =>
      native('GatherNd', { params: places(indexed), indices: tf.reshape(indices, [-1, depth]) })[0];
    const segments = flat(depth === 1 ? indices : tf.cast(placesOf(), 'int32'));
    const rows = tf.reshape(updates, [segments.size, -1]);
    return tf.reshape(tf.unsortedSegmentSum(rows, segments, sizeOf(indexed)), shape);
  },
  Bincount: bincount,
  DenseBincount: bincount,
  TopK: ({ x }, attrs, history) => {
    if (!history.isWatched(x) || attrs.k === 0) return undefined;
    const [, indices] = native('TopK', { x }, attrs);
    const length = x.shape[x.rank - 1];
    const starts = tf.reshape(tf.range(0, x.size, length, 'int32'), [...x.shape.slice(0, -1), 1]);
    return [tf.gather(flat(x), tf.add(indices, starts)), indices];
  },
  MaxPoolWithArgmax: ({ x }, attrs) => [
    tf.maxPool(x as tf.Tensor4D, attrs.filterSize, attrs.strides, attrs.pad),
    native('MaxPoolWithArgmax', { x }, attrs)[1],
  ],
};
