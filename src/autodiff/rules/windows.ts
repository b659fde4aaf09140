// Convolution and pooling. tfjs's backward kernels are right only with channels last, no dilation,
// and, in pooling, two axes and no padding of a mean. The composites bring each call to that form.
import * as tf from '@tensorflow/tfjs';
import { type Attributes, engine, type Operands } from '../engine-hooks.js';
import type { Composite, Composites, Rules } from './rule.js';
import { axisToBatch, batchToAxis, narrow, placed } from './shapes.js';

const run = (kernel: string, inputs: Operands, attrs: Attributes): tf.Tensor =>
  engine().runKernel(kernel, inputs, attrs) as tf.Tensor;

/** How a window slides along one spatial axis. */
interface Slide {
  readonly axis: number;
  readonly taps: number;
  readonly stride: number;
  readonly dilation: number;
  readonly before: number;
  readonly outputs: number;
  /** The length of the padded input that it covers. */
  readonly span: number;
}

/** From the description that tfjs's backends compute for themselves. */
function slidesOf(info: Attributes): Slide[] {
  const sides = { Depth: 'front', Height: 'top', Width: 'left' };
  return Object.entries(sides)
    .filter(([name]) => `out${name}` in info)
    .map(([name, side], at) => {
      const [taps, stride, dilation, outputs] = ['filter', 'stride', 'dilation', 'out'].map(
        (what) => info[what + name],
      );
      const span = (outputs - 1) * stride + (taps - 1) * dilation + 1;
      return { axis: at + 1, taps, stride, dilation, before: info.padInfo[side], outputs, span };
    });
}

// Not destructured, which would make a bundler keep every export of tfjs.
const util = tf.backend_util;
const sides = ({ shape }: tf.Tensor): never => shape as never;

const poolSlides = (x: tf.Tensor, a: Attributes): Slide[] =>
  slidesOf(
    (x.rank === 4 ? util.computePool2DInfo : util.computePool3DInfo)(
      sides(x),
      a.filterSize,
      a.strides,
      1,
      a.pad,
      a.dimRoundingMode,
    ),
  );

const padded = (x: tf.Tensor, slides: readonly Slide[], fill = 0): tf.Tensor =>
  slides.reduce((part, { axis, before, span }) => placed(part, axis, before, span, fill), x);

/** For each place in the window, in row-major order, what it sees at every output. */
function tapsOf(x: tf.Tensor, slides: readonly Slide[], fill: number): tf.Tensor[] {
  const whole = padded(x, slides, fill);
  const corners = slides.reduce(
    (partial, { taps, dilation }) =>
      partial.flatMap((corner) =>
        Array.from({ length: taps }, (_, at) => [...corner, at * dilation]),
      ),
    [[]] as number[][],
  );
  return corners.map((corner) =>
    tf.stridedSlice(
      whole,
      [0, ...corner, 0],
      [
        x.shape[0],
        ...slides.map(({ outputs, stride }, at) => corner[at] + (outputs - 1) * stride + 1),
        x.shape[x.rank - 1],
      ],
      [1, ...slides.map(({ stride }) => stride), 1],
    ),
  );
}

/** A convolution and its two backward kernels are the derivatives of one trilinear form. */
function convolution(forward: string, byInput: string, byFilter: string): Rules {
  const of = ({ inputShape: _input, filterShape: _filter, ...given }: Attributes) => {
    const attrs = { dataFormat: forward === 'Conv3D' ? 'NDHWC' : 'NHWC', ...given, dilations: 1 };
    return {
      output: (x: tf.Tensor, filter: tf.Tensor) => () => run(forward, { x, filter }, attrs),
      input: (x: tf.Tensor, filter: tf.Tensor, dy: tf.Tensor) => () =>
        run(byInput, { dy, filter }, { ...attrs, inputShape: x.shape }),
      filter: (x: tf.Tensor, filter: tf.Tensor, dy: tf.Tensor) => () =>
        run(byFilter, { x, dy }, { ...attrs, filterShape: filter.shape }),
    };
  };
  return {
    [forward]: ({ inputs: { x, filter }, dy, attrs }) => ({
      x: of(attrs).input(x, filter, dy),
      filter: of(attrs).filter(x, filter, dy),
    }),
    [byInput]: ({ inputs: { dy, filter }, dy: x, attrs }) => ({
      dy: of(attrs).output(x, filter),
      filter: of(attrs).filter(x, filter, dy),
    }),
    [byFilter]: ({ inputs: { x, dy }, dy: filter, attrs }) => ({
      x: of(attrs).input(x, filter, dy),
      dy: of(attrs).output(x, filter),
    }),
  };
}

export const WINDOW_RULES: Rules = {
  ...convolution('Conv2D', 'Conv2DBackpropInput', 'Conv2DBackpropFilter'),
  ...convolution('Conv3D', 'Conv3DBackpropInputV2', 'Conv3DBackpropFilterV2'),
  ...convolution(
    'DepthwiseConv2dNative',
    'DepthwiseConv2dNativeBackpropInput',
    'DepthwiseConv2dNativeBackpropFilter',
  ),
  AvgPool: ({ dy, inputs: { x }, attrs }) => ({
    x: () => run('AvgPoolGrad', { dy, input: x }, attrs),
  }),
  AvgPoolGrad: ({ dy, attrs }) => ({
    dy: () => run('AvgPool', { x: dy }, attrs),
    input: () => tf.zerosLike(dy),
  }),
  MaxPool: ({ dy, y, inputs: { x }, attrs }) => ({
    x: () => run('MaxPoolGrad', { dy, input: x, output: y }, attrs),
  }),
  MaxPoolGrad: ({ dy, inputs: { input, output }, attrs }) => ({
    // The kernel chooses the first maximum of each window.
    dy: () => {
      const slides = poolSlides(input, attrs);
      const candidates = tapsOf(dy, slides, 0);
      return tapsOf(input, slides, -Infinity).reduceRight(
        (chosen, tap, at) => tf.where(tf.equal(tap, output), candidates[at], chosen),
        tf.zerosLike(output),
      );
    },
    input: () => tf.zerosLike(input),
    output: () => tf.zerosLike(output),
  }),
};

/** The tensorflow backend takes only 'same' and 'valid'. */
const hasNamedPadding = ({ pad }: Attributes): boolean => typeof pad === 'string';

const channelsLast = (x: tf.Tensor): tf.Tensor => tf.transpose(x, [0, 2, 3, 1]);
const channelsFirst = (x: tf.Tensor): tf.Tensor => tf.transpose(x, [0, 3, 1, 2]);

/** With dilation d, every dth entry forms an image of its own, which is convolved plainly. */
const undilated =
  (kernel: string): Composite =>
  ({ x, filter }, a) => {
    if (a.dataFormat === 'NCHW' && kernel === 'Conv2D')
      return channelsFirst(
        run(kernel, { x: channelsLast(x), filter }, { ...a, dataFormat: 'NHWC' }),
      );
    const isDilated = [a.dilations ?? 1].flat().some((dilation) => dilation !== 1);
    if (!isDilated && hasNamedPadding(a)) return undefined;
    const slides = slidesOf(
      x.rank === 4
        ? util.computeConv2DInfo(
            sides(x),
            sides(filter),
            a.strides,
            a.dilations,
            a.pad,
            a.dimRoundingMode,
          )
        : util.computeConv3DInfo(sides(x), sides(filter), a.strides, a.dilations, a.pad),
    );
    const images = slides.reduce((part, { axis, before, span, dilation }) => {
      const whole = placed(part, axis, before, dilation * Math.ceil(span / dilation));
      return axisToBatch(whole, axis, dilation);
    }, x);
    const plain = { ...a, pad: 'valid', dilations: 1, dimRoundingMode: undefined };
    return slides.reduceRight(
      (part, { axis, dilation, outputs }) =>
        narrow(batchToAxis(part, axis, dilation), axis, 0, outputs),
      run(kernel, { x: images, filter }, plain),
    );
  };

/** Pools an input that has its padding. A volume is pooled within each plane, then across them. */
function pooled(kernel: string, x: tf.Tensor, slides: readonly Slide[]): tf.Tensor {
  const plain = (image: tf.Tensor, sides: Pick<Slide, 'taps' | 'stride'>[]): tf.Tensor =>
    run(
      kernel,
      { x: image },
      {
        filterSize: sides.map(({ taps }) => taps),
        strides: sides.map(({ stride }) => stride),
        pad: 'valid',
      },
    );
  if (x.rank === 4) return plain(x, [...slides]);
  const [batch, depth, height, width, channels] = x.shape as number[];
  const planes = plain(tf.reshape(x, [-1, height, width, channels]), slides.slice(1));
  const columns = tf.reshape(planes, [batch, depth, -1, channels]);
  const shape = [batch, ...slides.map(({ outputs }) => outputs), channels];
  return tf.reshape(plain(columns, [slides[0], { taps: 1, stride: 1 }]), shape);
}

/** A window's mean leaves out the padding, which tfjs's gradient counts. */
const meanPool: Composite = ({ x }, attrs) => {
  const slides = poolSlides(x, attrs);
  const fits = slides.every(({ axis, before, span }) => before === 0 && span <= x.shape[axis]);
  if (fits && attrs.pad === 'valid' && x.rank === 4) return undefined;
  const means = (image: tf.Tensor): tf.Tensor => pooled('AvgPool', padded(image, slides), slides);
  if (fits) return means(x);
  return tf.div(means(x), means(tf.fill([1, ...x.shape.slice(1, -1), 1], 1, 'float32')));
};

const maxPool: Composite = ({ x }, attrs) => {
  if (x.rank === 4 && hasNamedPadding(attrs)) return undefined;
  const slides = poolSlides(x, attrs);
  return pooled('MaxPool', padded(x, slides, -Infinity), slides);
};

function activated(
  x: tf.Tensor,
  { bias, preluActivationWeights }: Operands,
  a: Attributes,
): tf.Tensor {
  const byChannel = (v?: tf.Tensor): tf.Tensor | undefined =>
    a.dataFormat === 'NCHW' && v?.rank === 1 ? tf.reshape(v, [-1, 1, 1]) : v;
  const sum = bias ? tf.add(x, byChannel(bias) as tf.Tensor) : x;
  return util.applyActivation(
    sum,
    a.activation,
    byChannel(preluActivationWeights),
    a.leakyreluAlpha,
  );
}

const unfused =
  (kernel: string): Composite =>
  (inputs, attrs) => {
    const { activation: _activation, leakyreluAlpha: _alpha, ...plain } = attrs;
    return activated(run(kernel, { x: inputs.x, filter: inputs.filter }, plain), inputs, attrs);
  };

export const WINDOW_COMPOSITES: Composites = {
  Conv2D: undilated('Conv2D'),
  Conv3D: undilated('Conv3D'),
  DepthwiseConv2dNative: undilated('DepthwiseConv2dNative'),
  AvgPool: meanPool,
  AvgPool3D: meanPool,
  MaxPool: maxPool,
  MaxPool3D: maxPool,
  FusedConv2D: unfused('Conv2D'),
  FusedDepthwiseConv2D: unfused('DepthwiseConv2dNative'),
  _FusedMatMul: (inputs, attrs) =>
    activated(tf.matMul(inputs.a, inputs.b, attrs.transposeA, attrs.transposeB), inputs, attrs),
  FusedBatchNorm: ({ x, mean, variance, scale, offset }, { varianceEpsilon }) => {
    const inverse = tf.rsqrt(tf.add(variance, varianceEpsilon));
    const scaled = tf.mul(tf.sub(x, mean), scale ? tf.mul(inverse, scale) : inverse);
    return offset ? tf.add(scaled, offset) : scaled;
  },
  Dilation2D: ({ x, filter }, { strides, pad, dilations }) => {
    const info = util.computeDilation2DInfo(
      sides(x),
      sides(filter),
      strides,
      pad,
      'NHWC',
      dilations,
    );
    const heights = tf.unstack(tf.reshape(filter, [-1, info.inChannels]));
    const taps = tapsOf(x, slidesOf(info), -Infinity);
    return tf.max(tf.stack(taps.map((tap, at) => tf.add(tap, heights[at]))), 0);
  },
  LRN: ({ x }, { depthRadius, bias, alpha, beta }) => {
    const depth = x.shape[3] as number;
    const radius = Math.min(depthRadius, depth - 1);
    const squares = placed(tf.square(x), 3, radius, depth + 2 * radius);
    const sum = Array.from({ length: 2 * radius + 1 }, (_, at) =>
      narrow(squares, 3, at, depth),
    ).reduce((total, term) => tf.add(total, term));
    return tf.mul(x, tf.pow(tf.add(tf.mul(sum, alpha), bias), -beta));
  },
};
