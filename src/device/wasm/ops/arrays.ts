// Sums, gathers and elementwise functions, each a generated loop nest.
import * as tf from '@tensorflow/tfjs';
import { sizeOf } from '../../../compiler/node.js';
import type { Address } from '../routines.js';
import type { Runtime } from '../runtime.js';
import { type Formula, runLoopNest, stridesOf } from './loop-nest.js';
import type { TunedKernel, TunedKernels } from './tuned-kernel.js';

/** The formula's operands are these inputs, which broadcast, and then zero. */
const elementwise =
  (formula: Formula, names = ['x']): TunedKernel =>
  (runtime, inputs) => {
    const tensors = names.map((name) => inputs[name]);
    const shape = tensors.map((x) => x.shape).reduce(tf.backend_util.assertAndGetBroadcastShape);
    const operands = tensors.map((x) => ({
      address: runtime.heap.locate(x),
      strides: [...new Array(shape.length - x.rank).fill(0), ...stridesOf(x.shape)],
    }));
    return runtime.heap.output(shape, (address) => {
      const out = { address, strides: stridesOf(shape) };
      runLoopNest(runtime, { shape, formula, operands: [...operands, 0], out });
    });
  };

const summing =
  (isMean: boolean): TunedKernel =>
  (runtime, { x }, { axis, keepDims }) => {
    const { heap } = runtime;
    const axes = tf.util.parseAxisParam(axis, x.shape);
    const kept = x.shape.map((length, at) => (axes.includes(at) ? 1 : length));
    const size = sizeOf(kept);
    const terms = { address: heap.locate(x), strides: stridesOf(x.shape) };
    return heap.output(keepDims ? kept : kept.filter((_, at) => !axes.includes(at)), (address) =>
      heap.withScratch(size * 8, (scratch) => {
        const totals = { address: scratch, storage: 'float64' } as const;
        runLoopNest(runtime, {
          shape: x.shape,
          operands: [terms],
          out: { ...totals, strides: stridesOf(kept) },
          sums: true,
          precision: 'float64',
        });
        runLoopNest(runtime, {
          shape: [size],
          formula: ['div', 0, 1],
          operands: [{ ...totals, strides: [1] }, isMean ? x.size / size : 1],
          out: { address, strides: [1] },
          precision: 'float64',
        });
      }),
    );
  };

/** Unsigned, so that one comparison finds an index that is out of range on either side. */
function indicesAt({ heap }: Runtime, address: Address, count: number): Uint32Array {
  return new Uint32Array(heap.view().buffer, address, count);
}

function areBelow(indices: Uint32Array, length: number): boolean {
  for (let at = 0; at < indices.length; at++) if (indices[at] >= length) return false;
  return true;
}

const gather: TunedKernel = (runtime, { x, indices }, { axis, batchDims }) => {
  const { heap } = runtime;
  const { batchSize, outerSize, dimSize, sliceSize, outputShape } =
    tf.backend_util.segment_util.collectGatherOpShapeInfo(
      x,
      indices,
      tf.util.parseAxisParam(axis, x.shape)[0],
      batchDims ?? 0,
    );
  const [source, places] = [heap.locate(x), heap.locate(indices)];
  // tfjs's kernel names the index that is out of range.
  if (!areBelow(indicesAt(runtime, places, indices.size), dimSize)) return undefined;
  const count = indices.size / batchSize;
  const shape = [batchSize, outerSize, count, sliceSize];
  const lookup = {
    indices: { address: places, strides: [count, 0, 1, 0] },
    stride: sliceSize,
    length: dimSize,
  };
  const strides = [x.size / batchSize, dimSize * sliceSize, 0, 1];
  return heap.output(outputShape, (address) =>
    runLoopNest(runtime, {
      shape,
      operands: [{ address: source, strides, lookup }],
      out: { address, strides: stridesOf(shape) },
    }),
  );
};

const segmentSum: TunedKernel = (runtime, { x, segmentIds }, { numSegments }) => {
  const { heap } = runtime;
  const count = segmentIds.size;
  if (segmentIds.rank !== 1 || x.shape[0] !== count || !(numSegments > 0)) return undefined;
  const width = x.size / count;
  const [source, ids] = [heap.locate(x), heap.locate(segmentIds)];
  const scatter = (places: Address, length: number, address: Address): void => {
    const lookup = { indices: { address: places, strides: [1, 0] }, stride: width, length };
    runLoopNest(runtime, {
      shape: [count, width],
      operands: [{ address: source, strides: [width, 1] }],
      out: { address, strides: [0, 1], lookup },
      sums: true,
    });
  };
  return heap.output([numSegments, ...x.shape.slice(1)], (out) => {
    if (areBelow(indicesAt(runtime, ids, count), numSegments))
      return scatter(ids, numSegments, out);
    // Rows whose id is out of range go to one more segment, which is dropped.
    heap.withAllocator((allocate) => {
      const [places, totals] = [allocate(count * 4), allocate((numSegments + 1) * width * 4)];
      const clamped = indicesAt(runtime, ids, count).map((id) => Math.min(id, numSegments));
      heap.write(places, clamped);
      scatter(places, numSegments + 1, totals);
      runtime.routines.copyRows(totals, 0, 1, numSegments * width, out, 0);
    });
  });
};

/** tfjs's own are right but for rounding or speed. */
export const REFINED: TunedKernels = {
  Sum: summing(false),
  Mean: summing(true),
  GatherV2: gather,
};

export const ARRAY_KERNELS: TunedKernels = {
  // tfjs's lose a small argument.
  Log1p: elementwise(['log1p', 0]),
  Expm1: elementwise(['expm1', 0]),
  Sin: elementwise(['sin', 0]),
  Sign: elementwise(['sub', ['less', 1, 0], ['less', 0, 1]]),
  // tfjs's does not broadcast.
  Prelu: elementwise(['select', ['less', 0, 2], ['mul', 0, 1], 0], ['x', 'alpha']),
  UnsortedSegmentSum: segmentSum,
};
