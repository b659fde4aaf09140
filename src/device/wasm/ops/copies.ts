import * as tf from '@tensorflow/tfjs';
import type { Address } from '../routines.js';
import type { Runtime } from '../runtime.js';
import { loopsOver, ONCE, runLoops, stridesOf } from './axes.js';
import type { OpOverrides } from './override.js';
import { cornerOf, runOnTiles } from './tiles.js';

/** A corner within a row-major array: the first entry, unless `begin` says otherwise. */
interface Corner {
  readonly address: Address;
  readonly shape: number[];
  readonly begin?: readonly number[];
}

function addressAt({ address, begin = [] }: Corner, strides: number[]): Address {
  return begin.reduce((sum, index, axis) => sum + index * strides[axis] * 4, address);
}

function copyBox(runtime: Runtime, size: readonly number[], from: Corner, to: Corner): void {
  const [fromStrides, toStrides] = [stridesOf(from.shape), stridesOf(to.shape)];
  const loops = loopsOver(size, fromStrides, toStrides);
  const isContiguous = loops[0]?.strides.every((stride) => stride === 1);
  const [columns, rows = ONCE, ...outer] = isContiguous ? loops : [ONCE, ...loops];
  const [fromRow, toRow] = rows.strides;
  runLoops(outer, addressAt(from, fromStrides), addressAt(to, toStrides), (source, out) =>
    runOnTiles(runtime, 'copyRows', [rows.count, columns.count], (tile) => [
      cornerOf(tile, source, fromRow),
      fromRow,
      tile.rows,
      tile.columns,
      cornerOf(tile, out, toRow),
      toRow,
    ]),
  );
}

const isCount = (size: number): boolean => Number.isInteger(size) && size >= 0;

const startAlong = (shape: number[], axis: number, index: number): number[] =>
  shape.map((_, i) => (i === axis ? index : 0));

export function copyOps(runtime: Runtime): OpOverrides['kernels'] {
  const { heap } = runtime;
  const whole = (x: tf.Tensor): Corner => ({ address: heap.addressOf(x), shape: x.shape });

  function slice(x: tf.Tensor, begin: number[], shape: number[]): tf.TensorInfo {
    const from = { ...whole(x), begin };
    return heap.output(shape, (address) => copyBox(runtime, shape, from, { address, shape }));
  }

  function cut(x: tf.Tensor, axis: number, sizes: number[]): tf.TensorInfo[] {
    const parts: tf.TensorInfo[] = [];
    let index = 0;
    try {
      for (const size of sizes) {
        const shape = x.shape.map((full, i) => (i === axis ? size : full));
        parts.push(slice(x, startAlong(shape, axis, index), shape));
        index += size;
      }
    } catch (error) {
      for (const part of parts) heap.toTensor(part).dispose();
      throw error;
    }
    return parts;
  }

  function join(parts: Corner[], axis: number): tf.TensorInfo {
    const shapes = parts.map((part) => part.shape);
    tf.backend_util.assertParamsConsistent(shapes, axis);
    const shape = tf.backend_util.computeOutShape(shapes, axis);
    return heap.output(shape, (address) => {
      let index = 0;
      for (const part of parts) {
        copyBox(runtime, part.shape, part, {
          address,
          shape,
          begin: startAlong(shape, axis, index),
        });
        index += part.shape[axis];
      }
    });
  }

  return {
    // tfjs copies here, and so copies every tensor that it saves for the backward pass.
    Identity: ({ x }) => heap.share(x),
    Cast: ({ x }, { dtype }) => (dtype === 'float32' ? heap.share(x) : undefined),

    Slice: ({ x }, attributes) => {
      const [begin, shape] = tf.slice_util.parseSliceParams(
        x,
        attributes.begin as number[],
        attributes.size as number[],
      );
      const fits = (size: number, axis: number): boolean =>
        [begin[axis], size].every(Number.isInteger) &&
        size > 0 &&
        begin[axis] >= 0 &&
        begin[axis] + size <= x.shape[axis];
      if (shape.length !== x.rank || begin.length !== x.rank || !shape.every(fits))
        return undefined;
      if (tf.util.arraysEqual(shape, x.shape)) return heap.share(x);
      return slice(x, begin, shape);
    },

    PadV2: ({ x }, attributes) => {
      const paddings = attributes.paddings as unknown as [number, number][];
      const isPlain = paddings.every((pair) => isCount(pair[0]) && isCount(pair[1]));
      if (attributes.constantValue !== 0 || paddings.length !== x.rank || !isPlain)
        return undefined;
      const shape = paddings.map(([before, after], axis) => before + x.shape[axis] + after);
      const begin = paddings.map(([before]) => before);
      const from = whole(x);
      return heap.output(shape, (address) => {
        // Along the first axis, the entries before and after x lie together.
        const layerBytes = tf.util.sizeFromShape(shape.slice(1)) * 4;
        if (x.rank > 0 && layerBytes * x.shape[0] === x.size * 4) {
          const [before, after] = paddings[0].map((layers) => layers * layerBytes);
          runtime.routines.clear(address, before);
          runtime.routines.clear(address + before + x.size * 4, after);
        } else {
          runtime.routines.clear(address, tf.util.sizeFromShape(shape) * 4);
        }
        copyBox(runtime, x.shape, from, { address, shape, begin });
      });
    },

    Concat: (inputs, attributes) => {
      const parts = Object.values(inputs).map(whole);
      const [axis] = tf.util.parseAxisParam(attributes.axis as number, parts[0].shape);
      return join(parts, axis);
    },

    Pack: (inputs, attributes) => {
      const axis = attributes.axis as number;
      const parts = Object.values(inputs);
      const { shape, rank } = parts[0];
      const areAlike = parts.every((part) => tf.util.arraysEqual(part.shape, shape));
      if (!areAlike || !isCount(axis) || axis > rank) return undefined;
      const layer = [...shape.slice(0, axis), 1, ...shape.slice(axis)];
      return join(
        parts.map((part) => ({ ...whole(part), shape: layer })),
        axis,
      );
    },

    SplitV: ({ x }, attributes) => {
      const [axis] = tf.util.parseAxisParam(attributes.axis as number, x.shape);
      const sizes = tf.backend_util.prepareSplitSize(
        x,
        attributes.numOrSizeSplits as number[],
        axis,
      );
      return sizes.every((size) => isCount(size) && size > 0) ? cut(x, axis, sizes) : undefined;
    },

    Unpack: ({ value }, attributes) => {
      const [axis] = tf.util.parseAxisParam(attributes.axis as number, value.shape);
      const shape = value.shape.filter((_, i) => i !== axis);
      const layers = cut(value, axis, new Array(value.shape[axis]).fill(1));
      return layers.map((layer) => ({ ...layer, shape }));
    },
  };
}
