import * as tf from '@tensorflow/tfjs';
import type { Machine } from '../gemm.js';
import type { Address } from '../routines.js';
import { loopsOver, ONCE, runLoops, stridesOf } from './axes.js';
import type { OpOverrides } from './override.js';

/** A corner within a row-major array: the first entry, unless `begin` says otherwise. */
interface Corner {
  readonly address: Address;
  readonly shape: readonly number[];
  readonly begin?: readonly number[];
}

function addressAt({ address, begin = [] }: Corner, strides: number[]): Address {
  return begin.reduce((sum, index, axis) => sum + index * strides[axis] * 4, address);
}

function copyBox({ routines }: Machine, size: readonly number[], from: Corner, to: Corner): void {
  const [fromStrides, toStrides] = [stridesOf(from.shape), stridesOf(to.shape)];
  const loops = loopsOver(size, fromStrides, toStrides);
  const isContiguous = loops[0]?.strides.every((stride) => stride === 1);
  const [columns, rows = ONCE, ...outer] = isContiguous ? loops : [ONCE, ...loops];
  runLoops(outer, addressAt(from, fromStrides), addressAt(to, toStrides), (source, out) =>
    routines.copyRows(source, rows.strides[0], rows.count, columns.count, out, rows.strides[1]),
  );
}

export function copyOps(machine: Machine): OpOverrides['kernels'] {
  const { heap } = machine;
  const whole = (x: tf.Tensor): Corner => ({ address: heap.addressOf(x), shape: x.shape });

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
      const from = { ...whole(x), begin };
      return heap.output(shape, (address) => copyBox(machine, shape, from, { address, shape }));
    },

    PadV2: ({ x }, attributes) => {
      const paddings = attributes.paddings as unknown as [number, number][];
      const isCount = (size: number): boolean => Number.isInteger(size) && size >= 0;
      const isPlain = paddings.every((pair) => isCount(pair[0]) && isCount(pair[1]));
      if (attributes.constantValue !== 0 || paddings.length !== x.rank || !isPlain)
        return undefined;
      const shape = paddings.map(([before, after], axis) => before + x.shape[axis] + after);
      const begin = paddings.map(([before]) => before);
      const from = whole(x);
      return heap.output(shape, (address) => {
        heap.clear(address, tf.util.sizeFromShape(shape) * 4);
        copyBox(machine, x.shape, from, { address, shape, begin });
      });
    },

    Concat: (inputs, attributes) => {
      const parts = Object.values(inputs);
      const shapes = parts.map((part) => part.shape);
      const [axis] = tf.util.parseAxisParam(attributes.axis as number, shapes[0]);
      tf.backend_util.assertParamsConsistent(shapes, axis);
      const shape = tf.backend_util.computeOutShape(shapes, axis);
      return heap.output(shape, (address) => {
        let index = 0;
        for (const part of parts) {
          const begin = shape.map((_, i) => (i === axis ? index : 0));
          copyBox(machine, part.shape, whole(part), { address, shape, begin });
          index += part.shape[axis];
        }
      });
    },
  };
}
