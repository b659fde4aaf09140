import * as tf from '@tensorflow/tfjs';
import { withLength } from '../../compiler/node.js';
import type { Attributes } from '../engine-hooks.js';
import { axesOf, axisOf, type Lowerings } from './lowering.js';

const inserted = (shape: readonly number[], axis: number, ...lengths: number[]): number[] => [
  ...shape.slice(0, axis),
  ...lengths,
  ...shape.slice(axis),
];

/** What a stridedSlice takes along each axis, its masks applied, and the shape of its result. */
export function stridedRanges(
  shape: readonly number[],
  a: Attributes,
): Record<'begin' | 'end' | 'strides' | 'counts' | 'shape', number[]> {
  const masks = [a.beginMask, a.endMask, a.ellipsisMask, a.newAxisMask, a.shrinkAxisMask] as const;
  const { finalShape, begin, end, strides } = tf.slice_util.sliceInfo(
    [...shape],
    a.begin,
    a.end,
    a.strides,
    ...masks,
  );
  const counts = strides.map((step, axis) => Math.ceil((end[axis] - begin[axis]) / step));
  return { begin, end, strides, counts, shape: finalShape };
}

/** They keep their operand's entries as they lie. */
export const VIEWS: Lowerings = {
  Identity: (_, { x }) => x,
  Reshape: (graph, { x }, { shape }) =>
    graph.reshape(x, tf.util.inferFromImplicitShape(shape, x.size)),
  ExpandDims: (graph, { input }, { dim }) => {
    const [axis] = axesOf(dim, [...input.shape, 1]);
    return graph.reshape(input, inserted(input.shape, axis, 1));
  },
};

/** Their results have the type of their first operand. */
export const MOVEMENTS: Lowerings = {
  ZerosLike: (graph, { x }) => graph.constant(0, x.shape),
  OnesLike: (graph, { x }) => graph.constant(1, x.shape),
  Transpose: (graph, { x }, { perm }) => graph.permute(x, [...perm]),
  Slice: (graph, { x }, attrs) => {
    const info = { shape: [...x.shape] } as tf.TensorInfo;
    const [begin, size] = tf.slice_util.parseSliceParams(info, attrs.begin, attrs.size);
    return graph.slice(x, [...begin], size);
  },
  StridedSlice: (graph, { x }, attrs) => {
    const { begin, strides, counts, shape } = stridedRanges(x.shape, attrs);
    return graph.reshape(graph.slice(x, begin, counts, strides), shape);
  },
  Reverse: (graph, { x }, { dims }) => {
    const axes = axesOf(dims, x.shape);
    const step = x.shape.map((_, axis) => (axes.includes(axis) ? -1 : 1));
    return graph.slice(
      x,
      x.shape.map((length, axis) => (step[axis] < 0 ? length - 1 : 0)),
      x.shape,
      step,
    );
  },
  PadV2: (graph, { x }, { paddings, constantValue }) => {
    const pairs = paddings as [number, number][];
    const shape = pairs.map(([before, after], axis) => before + x.shape[axis] + after);
    return graph.pad(
      x,
      pairs.map(([before]) => before),
      shape,
      Math.fround(constantValue),
    );
  },
  Tile: (graph, { x }, { reps }) => {
    const tiled = x.shape.map((length, axis) => reps[axis] * length);
    if (x.shape.every((length, axis) => length === 1 || reps[axis] === 1))
      return graph.broadcast(x, tiled);
    // An axis at a time, which keeps the rank within what WebGL can run.
    return tiled.reduce((part, length, axis) => {
      const single = graph.reshape(part, inserted(part.shape, axis, 1));
      const copies = graph.broadcast(single, inserted(part.shape, axis, reps[axis]));
      return graph.reshape(copies, withLength(part.shape, axis, length));
    }, x);
  },
  Concat: (graph, inputs, { axis }) =>
    graph.concat(Object.values(inputs), axisOf(axis, inputs[0].shape)),
  Pack: (graph, inputs, attrs) => {
    const [axis] = axesOf(attrs.axis, [...inputs[0].shape, 1]);
    const layers = Object.values(inputs).map((x) => graph.reshape(x, inserted(x.shape, axis, 1)));
    return graph.concat(layers, axis);
  },
  Unpack: (graph, { value }, attrs) => {
    const [axis] = axesOf(attrs.axis, value.shape);
    const shape = value.shape.filter((_, at) => at !== axis);
    return Array.from({ length: value.shape[axis] }, (_, at) =>
      graph.reshape(graph.narrow(value, axis, at, 1), shape),
    );
  },
  SplitV: (graph, { x }, attrs) => {
    const [axis] = axesOf(attrs.axis, x.shape);
    const info = { shape: [...x.shape] } as tf.TensorInfo;
    let end = 0;
    return tf.backend_util.prepareSplitSize(info, attrs.numOrSizeSplits, axis).map((length) => {
      end += length;
      return graph.narrow(x, axis, end - length, length);
    });
  },
  GatherV2: (graph, { x, indices }, attrs) => {
    const [axis] = axesOf(attrs.axis, x.shape);
    if (attrs.batchDims) return undefined;
    const shape = inserted(
      x.shape.filter((_, at) => at !== axis),
      axis,
      ...indices.shape,
    );
    return graph.reshape(graph.gather(x, indices, axis), shape);
  },
  UnsortedSegmentSum: (graph, { x, segmentIds }, { numSegments }) =>
    graph.reshape(
      graph.scatter(x, segmentIds, 0, numSegments),
      withLength(x.shape, 0, numSegments),
    ),
};

/** For a kernel that takes indices: which operand they are, and the length that they index. */
export const INDEXED: Readonly<
  Record<
    string,
    ((inputs: Record<string, tf.Tensor>, attrs: tf.NamedAttrMap) => [string, number]) | undefined
  >
> = {
  GatherV2: ({ x }, { axis }) => ['indices', x.shape[axisOf(axis as number, x.shape)]],
  UnsortedSegmentSum: (_, { numSegments }) => ['segmentIds', numSegments as number],
};
