// Depthwise convolution and pooling, which treat each channel by itself.
import * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../../compiler/node.js';
import { split } from '../partition.js';
import type { Address, WindowRoutineName } from '../routines.js';
import type { Runtime } from '../runtime.js';
import { runLoopNest } from './loop-nest.js';
import type { Attributes, TunedKernel, TunedKernels } from './tuned-kernel.js';
import { overWindows, type Windows } from './windows.js';

const { computeConv2DInfo, computePool2DInfo, computePool3DInfo } = tf.backend_util;

/** Four parts for each of up to four threads. */
const MAX_PARTS = 16;
/** Windows overlap, so a routine that adds to them is given whole images. */
const ADDS_TO_WINDOWS: readonly WindowRoutineName[] = ['spreadOverWindows', 'spreadToMaxima'];

/** Runs a routine on all windows, in parts. `nextOperand` gives each its last argument. */
function run(
  windows: Windows,
  routine: WindowRoutineName,
  padded: Address,
  rows: Address,
  nextOperand: () => Address,
): void {
  const { runtime, count, taps, channels } = windows;
  const [starts, tapOffsets] = [windows.windowOffsets(), windows.table(windows.tapLoops())];
  const multiple = ADDS_TO_WINDOWS.includes(routine) ? count / windows.batch : 16;
  const parts = split(count, count * taps * Math.max(channels, 4), {
    multiple,
    maxParts: MAX_PARTS,
  });
  const tasks = parts.map(([first, length]) => [
    ...[padded, starts + first * 4, length, tapOffsets, taps, channels],
    ...[rows + first * channels * 4, nextOperand()],
  ]);
  runtime.parallelFor(routine, tasks);
}

function depthwise(
  runtime: Runtime,
  [input, filter]: readonly Shape[],
  dy: tf.Tensor | undefined,
  { strides, dilations, pad, dimRoundingMode, dataFormat }: Attributes,
  work: (windows: Windows) => tf.TensorInfo,
): tf.TensorInfo | undefined {
  if (dataFormat === 'NCHW' || filter[2] !== input[3]) return undefined;
  const sizes = [input as never, filter as never, strides, dilations ?? 1, pad] as const;
  const info = computeConv2DInfo(...sizes, dimRoundingMode, true);
  return overWindows(runtime, info, { dy, copies: filter[3] }, work);
}

function pooling(
  runtime: Runtime,
  { shape }: tf.Tensor,
  dy: tf.Tensor | undefined,
  { filterSize, strides, pad, dimRoundingMode, dataFormat }: Attributes,
  work: (windows: Windows) => tf.TensorInfo,
): tf.TensorInfo | undefined {
  const sizes = [shape as never, filterSize, strides, 1, pad, dimRoundingMode] as const;
  const info =
    shape.length === 5 ? computePool3DInfo(...sizes, dataFormat) : computePool2DInfo(...sizes);
  return overWindows(runtime, info, { dy }, work);
}

/** Divides each window's row by the number of its taps that are not padding. */
function divideByTaps(windows: Windows, rows: Address, out: Address): void {
  const { runtime, axes, batch, count, channels } = windows;
  let counts = Float32Array.of(1);
  for (const { input, output, taps, stride, before } of axes) {
    const outer = counts;
    counts = new Float32Array(outer.length * output);
    for (let at = 0; at < counts.length; at++) {
      const start = (at % output) * stride - before;
      const inside = Math.min(start + taps, input) - Math.max(start, 0);
      counts[at] = outer[Math.floor(at / output)] * Math.max(inside, 1);
    }
  }
  const divisors = windows.allocate(counts.byteLength);
  runtime.heap.write(divisors, counts);
  const strides = [(count / batch) * channels, channels, 1];
  runLoopNest(runtime, {
    shape: [batch, count / batch, channels],
    formula: ['div', 0, 1],
    operands: [
      { address: rows, strides },
      { address: divisors, strides: [0, 1, 0] },
    ],
    out: { address: out, strides },
  });
}

function unitWeights({ runtime, allocate, taps, channels }: Windows): () => Address {
  const address = allocate(taps * channels * 4);
  runLoopNest(runtime, { shape: [taps * channels], operands: [1], out: { address, strides: [1] } });
  return () => address;
}

const maxPool: TunedKernel = (runtime, { x }, attrs) =>
  pooling(runtime, x, undefined, attrs, (windows) =>
    windows.output((out) => run(windows, 'windowMaxima', windows.pad(x, -Infinity), out, () => 0)),
  );

const maxPoolGradient: TunedKernel = (runtime, { input, dy }, attrs) =>
  pooling(runtime, input, dy, attrs, (windows) => {
    const [padded, rows] = [windows.pad(input, -Infinity), windows.rowsOf(dy)];
    return windows.inputGradient((out) => run(windows, 'spreadToMaxima', padded, rows, () => out));
  });

const averagePool: TunedKernel = (runtime, { x }, attrs) =>
  pooling(runtime, x, undefined, attrs, (windows) => {
    const sums = windows.allocate(windows.count * windows.channels * 4);
    run(windows, 'windowSums', windows.pad(x, 0), sums, unitWeights(windows));
    return windows.output((out) => divideByTaps(windows, sums, out));
  });

const averagePoolGradient: TunedKernel = (runtime, { input, dy }, attrs) =>
  pooling(runtime, input, dy, attrs, (windows) => {
    const shares = windows.allocate(dy.size * 4);
    divideByTaps(windows, windows.rowsOf(dy), shares);
    return windows.inputGradient((out) =>
      run(windows, 'spreadOverWindows', out, shares, unitWeights(windows)),
    );
  });

export const CHANNELWISE: TunedKernels = {
  MaxPool: maxPool,
  MaxPool3D: maxPool,
  MaxPoolGrad: maxPoolGradient,
  MaxPool3DGrad: maxPoolGradient,
  AvgPool: averagePool,
  AvgPool3D: averagePool,
  AvgPoolGrad: averagePoolGradient,
  AvgPool3DGrad: averagePoolGradient,

  DepthwiseConv2dNative: (runtime, { x, filter }, attrs) =>
    depthwise(runtime, [x.shape, filter.shape], undefined, attrs, (windows) => {
      const [padded, weights] = [windows.pad(x, 0), runtime.heap.locate(filter)];
      return windows.output((out) => run(windows, 'windowSums', padded, out, () => weights));
    }),

  DepthwiseConv2dNativeBackpropInput: (runtime, { dy, filter }, attrs) =>
    depthwise(runtime, [attrs.inputShape, filter.shape], dy, attrs, (windows) => {
      const [rows, weights] = [windows.rowsOf(dy), runtime.heap.locate(filter)];
      return windows.inputGradient((out) =>
        run(windows, 'spreadOverWindows', out, rows, () => weights),
      );
    }),

  DepthwiseConv2dNativeBackpropFilter: (runtime, { x, dy }, attrs) =>
    depthwise(runtime, [x.shape, attrs.filterShape], dy, attrs, (windows) => {
      const size = windows.taps * windows.channels;
      const totals = windows.allocate(MAX_PARTS * size * 8);
      let used = 0;
      run(windows, 'correlateWindows', windows.pad(x, 0), windows.rowsOf(dy), () => {
        return totals + used++ * size * 8;
      });
      return runtime.heap.output(attrs.filterShape, (out) =>
        runtime.routines.addTransposedParts(totals, used, 1, size, out),
      );
    }),
};
