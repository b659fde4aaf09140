// The geometry of convolution and pooling, in up to three dimensions. The input is padded first, so
// that a tap of a window lies at the window's offset plus the tap's, and two tables locate them all.
import type * as tf from '@tensorflow/tfjs';
import { isSameShape, type Shape, sizeOf } from '../../../compiler/node.js';
import type { Address } from '../routines.js';
import type { Runtime } from '../runtime.js';
import { runLoopNest, type Strided, stridesOf } from './loop-nest.js';

type Info = tf.backend_util.Conv2DInfo | tf.backend_util.Conv3DInfo;
type Loop = readonly [length: number, stride: number];

interface Axis {
  readonly input: number;
  readonly output: number;
  readonly taps: number;
  readonly stride: number;
  readonly dilation: number;
  /** How far the first window starts before the input. tfjs makes it negative at times. */
  readonly before: number;
}

function axesOf(info: Info, outputs: Shape): Axis[] {
  const sizes = info as tf.backend_util.Conv3DInfo;
  const { front, top, left } = sizes.padInfo;
  return (['Depth', 'Height', 'Width'] as const).slice(-outputs.length).map((name, at) => ({
    input: sizes[`in${name}`],
    output: outputs[at],
    taps: sizes[`filter${name}`],
    stride: sizes[`stride${name}`],
    dilation: sizes[`dilation${name}`],
    before: { Depth: front, Height: top, Width: left }[name],
  }));
}

/** Arrays here have their channels last, and last until `allocate`'s memory is freed. */
export class Windows {
  readonly axes: readonly Axis[];
  readonly batch: number;
  /** Windows in the whole batch, and taps in each. */
  readonly count: number;
  readonly taps: number;
  /** Of the padded input, which has `copies` of each channel side by side. */
  readonly channels: number;
  private readonly padded: Shape;
  /** In bytes. */
  private readonly steps: Shape;
  private readonly isChannelsFirst: boolean;
  /** Whether the input can serve as it lies. */
  private readonly isPlain: boolean;

  /** `outShape` overrides that of `info`, since tfjs's gradients do not pass on the rounding mode. */
  constructor(
    readonly runtime: Runtime,
    readonly allocate: (bytes: number) => Address,
    private readonly info: Info,
    private readonly outShape: Shape,
    private readonly copies = 1,
  ) {
    this.isChannelsFirst = info.dataFormat === 'channelsFirst';
    this.axes = axesOf(info, this.channelsLast(outShape).slice(1, -1));
    this.batch = info.batchSize;
    this.count = this.batch * sizeOf(this.axes.map(({ output }) => output));
    this.taps = sizeOf(this.axes.map(({ taps }) => taps));
    this.channels = info.inChannels * copies;
    const lengths = this.axes.map(({ input, output, taps, stride, dilation, before }) => {
      const reach = (output - 1) * stride + (taps - 1) * dilation + 1 - before;
      return Math.max(before, 0) + Math.max(input, reach);
    });
    this.padded = [this.batch, ...lengths, this.channels];
    this.steps = this.padded.map((_, axis) => 4 * sizeOf(this.padded.slice(axis + 1)));
    this.isPlain = !this.isChannelsFirst && isSameShape(this.padded, info.inShape);
  }

  /** A table of each window's offset in bytes. */
  windowOffsets(): Address {
    const { axes, steps } = this;
    const loops = axes.map(({ output, stride }, at): Loop => [output, stride * steps[at + 1]]);
    return this.table([[this.batch, steps[0]], ...loops], this.corner(-1));
  }

  /** The loops over a window's taps, with strides in bytes. */
  tapLoops(): Loop[] {
    return this.axes.map(({ taps, dilation }, at) => [taps, dilation * this.steps[at + 1]]);
  }

  /** The offsets that nested loops visit, the outermost listed first. */
  table(loops: readonly Loop[], first = 0): Address {
    const table = this.allocate(4 * sizeOf(loops.map(([length]) => length)));
    this.runtime.heap.view().setUint32(table, first, true);
    loops.reduceRight((filled, [length, stride]) => {
      this.runtime.routines.repeatOffsets(table, filled, length, stride);
      return filled * length;
    }, 1);
    return table;
  }

  /** The input, padded with a value. */
  pad(x: tf.Tensor, value: number): Address {
    const address = this.runtime.heap.locate(x);
    if (this.isPlain) return address;
    const padded = this.allocate(sizeOf(this.padded) * 4);
    if (sizeOf(this.padded) > x.size * this.copies) this.fill(padded, value);
    const { shape, plain, inside } = this.interior(address, padded);
    runLoopNest(this.runtime, { shape, operands: [plain], out: inside });
    return padded;
  }

  /** The gradient of the input, from that of the padded input, which `add` adds to. */
  inputGradient(add: (padded: Address) => void): tf.TensorInfo {
    return this.runtime.heap.output(this.info.inShape, (address) => {
      const padded = this.isPlain ? address : this.allocate(sizeOf(this.padded) * 4);
      this.fill(padded, 0);
      add(padded);
      if (this.isPlain) return;
      const { shape, plain, inside } = this.interior(address, padded);
      runLoopNest(this.runtime, { shape, operands: [inside], out: plain, sums: this.copies > 1 });
    });
  }

  /** The output, from a row for each window, which `write` fills. */
  output(write: (rows: Address) => void): tf.TensorInfo {
    return this.runtime.heap.output([...this.outShape], (address) => {
      const rows = this.isChannelsFirst ? this.allocate(sizeOf(this.outShape) * 4) : address;
      write(rows);
      if (rows === address) return;
      this.transpose(rows, this.count / this.batch, this.outShape[1], address);
    });
  }

  /** A gradient of the output, as a row for each window. */
  rowsOf(dy: tf.Tensor): Address {
    const address = this.runtime.heap.locate(dy);
    if (!this.isChannelsFirst) return address;
    const rows = this.allocate(dy.size * 4);
    this.transpose(address, this.outShape[1], this.count / this.batch, rows);
    return rows;
  }

  private transpose(source: Address, rows: number, columns: number, address: Address): void {
    const shape = [this.batch, columns, rows];
    runLoopNest(this.runtime, {
      shape,
      operands: [{ address: source, strides: [rows * columns, 1, columns] }],
      out: { address, strides: stridesOf(shape) },
    });
  }

  private fill(address: Address, value: number): void {
    const out = { address, strides: [1] };
    runLoopNest(this.runtime, { shape: [sizeOf(this.padded)], operands: [value], out });
  }

  /** The offset of the input's first entry (side 1), or of the first window (side −1). */
  private corner(side: 1 | -1): number {
    return this.axes.reduce(
      (offset, { before }, at) => offset + Math.max(side * before, 0) * this.steps[at + 1],
      0,
    );
  }

  /** Loops over the input, and where they are in it and in its padded form. */
  private interior(
    input: Address,
    padded: Address,
  ): { shape: Shape; plain: Strided; inside: Strided } {
    const { inShape } = this.info;
    const outer = this.steps.slice(0, -1).map((bytes) => bytes / 4);
    return {
      shape: [...this.channelsLast(inShape), this.copies],
      plain: { address: input, strides: [...this.channelsLast(stridesOf(inShape)), 0] },
      inside: { address: padded + this.corner(1), strides: [...outer, this.copies, 1] },
    };
  }

  private channelsLast(sizes: Shape): Shape {
    return this.isChannelsFirst ? [sizes[0], ...sizes.slice(2), sizes[1]] : sizes;
  }
}

/** Declines an output, or its gradient, whose shape does not suit the input. */
export function overWindows(
  runtime: Runtime,
  info: Info,
  { dy, copies }: { dy?: tf.Tensor; copies?: number },
  work: (windows: Windows) => tf.TensorInfo,
): tf.TensorInfo | undefined {
  const shape = dy?.shape ?? info.outShape;
  const channelAxis = info.dataFormat === 'channelsFirst' ? 1 : shape.length - 1;
  const { padInfo, inShape, filterShape, dataFormat: _, outShape, ...sizes } = info;
  const { type: _type, ...pads } = padInfo;
  const fits =
    shape.length === outShape.length &&
    [0, channelAxis].every((axis) => shape[axis] === outShape[axis]) &&
    [...shape, ...inShape, ...filterShape].every((n) => Number.isInteger(n) && n > 0) &&
    Object.values(sizes).every((n) => Number.isInteger(n) && n > 0) &&
    Object.values(pads).every(Number.isInteger);
  if (!fits) return undefined;
  return runtime.heap.withAllocator((allocate) =>
    work(new Windows(runtime, allocate, info, shape, copies)),
  );
}
