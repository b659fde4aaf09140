// A convolution is the product of a matrix of windows with the filter. That matrix is never stored:
// `gemm` finds its entries through tables of offsets.
import * as tf from '@tensorflow/tfjs';
import { type Shape, sizeOf } from '../../../compiler/node.js';
import { addToRows, gemm } from '../gemm.js';
import type { Factor } from '../product.js';
import type { Attributes, TunedKernel, TunedKernels } from './tuned-kernel.js';
import { overWindows, type Windows } from './windows.js';

const { computeConv2DInfo, computeConv3DInfo, convertConv2DDataFormat } = tf.backend_util;

function infoOf(
  input: Shape,
  filter: Shape,
  { strides, dilations, pad, dimRoundingMode, dataFormat }: Attributes,
): tf.backend_util.Conv2DInfo | tf.backend_util.Conv3DInfo {
  const sizes = [input as never, filter as never, strides, dilations ?? 1, pad] as const;
  return input.length === 5
    ? computeConv3DInfo(...sizes)
    : computeConv2DInfo(
        ...sizes,
        dimRoundingMode,
        false,
        convertConv2DDataFormat(dataFormat ?? 'NHWC'),
      );
}

/** A row for each window, and a column for each tap and channel. */
function windowMatrix(windows: Windows, x: tf.Tensor, isTransposed: boolean): Factor {
  const starts = windows.windowOffsets();
  const entries = windows.table([...windows.tapLoops(), [windows.channels, 4]]);
  const offsets = isTransposed
    ? { rows: entries, inner: starts }
    : { rows: starts, inner: entries };
  return { address: windows.pad(x, 0), isTransposed, offsets };
}

const hasChannels = (filter: Shape, { inChannels }: { inChannels: number }): boolean =>
  filter.at(-2) === inChannels;

const convolve: TunedKernel = (runtime, { x, filter }, attrs) => {
  const info = infoOf(x.shape, filter.shape, attrs);
  if (!hasChannels(filter.shape, info)) return undefined;
  return overWindows(runtime, info, {}, (windows) => {
    const a = windowMatrix(windows, x, false);
    const b = { address: runtime.heap.locate(filter), isTransposed: false };
    const [inner, columns] = [filter.size / info.outChannels, info.outChannels];
    return windows.output((out) =>
      gemm(runtime, { a, b, rows: windows.count, inner, columns }, out),
    );
  });
};

const filterGradient: TunedKernel = (runtime, { x, dy }, attrs) => {
  const info = infoOf(x.shape, attrs.filterShape, attrs);
  if (!hasChannels(attrs.filterShape, info)) return undefined;
  return overWindows(runtime, info, { dy }, (windows) => {
    const a = windowMatrix(windows, x, true);
    const b = { address: windows.rowsOf(dy), isTransposed: false };
    const [rows, columns] = [windows.taps * windows.channels, info.outChannels];
    return runtime.heap.output(attrs.filterShape, (out) =>
      gemm(runtime, { a, b, rows, inner: windows.count, columns }, out),
    );
  });
};

/** dy·filterᵀ is added to the windows, for one run of adjacent taps at a time. */
const inputGradient: TunedKernel = (runtime, { dy, filter }, attrs) => {
  const { heap } = runtime;
  const info = infoOf(attrs.inputShape, filter.shape, attrs);
  if (!hasChannels(filter.shape, info)) return undefined;
  return overWindows(runtime, info, { dy }, (windows) => {
    const line = windows.axes[windows.axes.length - 1];
    const loops = windows.tapLoops().slice(0, line.dilation === 1 ? -1 : undefined);
    const [runs, runOffsets] = [sizeOf(loops.map(([length]) => length)), windows.table(loops)];
    const [inner, columns] = [info.outChannels, (windows.taps / runs) * windows.channels];
    const a = { address: windows.rowsOf(dy), isTransposed: false };
    const [weights, starts] = [heap.locate(filter), windows.windowOffsets()];
    return windows.inputGradient((padded) => {
      for (let run = 0; run < runs; run++) {
        const b = { address: weights + run * columns * inner * 4, isTransposed: true };
        const out = padded + heap.view().getUint32(runOffsets + run * 4, true);
        // Within a run, only windows of the same line overlap.
        addToRows(runtime, { a, b, rows: windows.count, inner, columns }, out, starts, line.output);
      }
    });
  });
};

export const CONVOLUTIONS: TunedKernels = {
  Conv2D: convolve,
  Conv2DBackpropFilter: filterGradient,
  Conv2DBackpropInput: inputGradient,
  Conv3D: convolve,
  Conv3DBackpropFilterV2: filterGradient,
  Conv3DBackpropInputV2: inputGradient,
};
