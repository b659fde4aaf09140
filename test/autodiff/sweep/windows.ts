import * as tf from '@tensorflow/tfjs';
import { byName, type Case, op } from './check.js';

const IMAGE = [2, 5, 6, 2];
const VOLUME = [1, 4, 5, 4, 2];
const FILTER = [2, 3, 2, 2];
const EXPLICIT = [
  [0, 0],
  [1, 0],
  [2, 1],
  [0, 0],
];

/** Strides, padding, dilations and rounding. */
const SLIDES = [
  [1, 'valid', 1],
  [2, 'same', 1],
  [3, 'valid', 1],
  [1, 'same', 2],
  [1, 'valid', [3, 2]],
  [2, 1, 1, 'floor'],
  [1, EXPLICIT, 1],
];
const SLIDES_3D = [
  [1, 'valid', 1],
  [[2, 1, 2], 'same', 1],
  [1, 'same', [2, 1, 2]],
];
/** Window, strides, padding and rounding. */
const POOLS = [
  [2, 2, 'valid'],
  [[3, 2], 1, 'valid'],
  [3, 2, 'same'],
  [2, 2, 1, 'floor'],
  [2, 2, 0, 'ceil'],
];

const titled = (name, options) => `${name} ${JSON.stringify(options)}`;

export const WINDOWS: Case[] = [
  ...['conv2d', 'depthwiseConv2d'].flatMap((name) =>
    SLIDES.map(([strides, pad, ...rest]) =>
      op(titled(name, [strides, pad, ...rest]), [IMAGE, FILTER], (x, w) =>
        byName[name](x, w, strides, pad, 'NHWC', ...rest),
      ),
    ),
  ),
  op('conv2d with two strides', [IMAGE, FILTER], (x, w) => tf.conv2d(x, w, [2, 3], 'valid')),
  op('conv2d with channels first', [[2, 2, 4, 5], FILTER], (x, w) =>
    tf.conv2d(x, w, 2, 'same', 'NCHW'),
  ),
  ...[
    [2, 1],
    [1, 3],
  ].map(([stride, dilation]) =>
    op(
      titled('conv1d', [stride, dilation]),
      [
        [2, 8, 2],
        [3, 2, 3],
      ],
      (x, w) => tf.conv1d(x, w, stride, 'same', 'NWC', dilation),
    ),
  ),
  op('conv2dTranspose', [[2, 3, 3, 2], FILTER], (x, w) =>
    tf.conv2dTranspose(x, w, [2, 5, 6, 2], 2, 'same'),
  ),
  op('separableConv2d', [IMAGE, FILTER, [1, 1, 4, 2]], (x, v, w) =>
    tf.separableConv2d(x, v, w, 1, 'same', 2),
  ),
  ...SLIDES_3D.map(([strides, pad, dilations]) =>
    op(titled('conv3d', [strides, pad, dilations]), [VOLUME, [2, 3, 2, 2, 1]], (x, w) =>
      tf.conv3d(x, w, strides, pad, 'NDHWC', dilations),
    ),
  ),
  op(
    'conv3dTranspose',
    [
      [1, 2, 3, 2, 1],
      [2, 2, 2, 2, 1],
    ],
    (x, w) => tf.conv3dTranspose(x, w, VOLUME, 2, 'same'),
  ),
  ...['conv2d', 'depthwiseConv2d'].flatMap((name) =>
    ['linear', 'elu', 'prelu'].map((activation, at) =>
      op(
        `fused.${name} with ${activation}`,
        [[1, 4, 4, 2], [2, 2, 2, 1], [1], [1]],
        (x, filter, bias, preluActivationWeights) =>
          tf.fused[name]({
            x,
            filter,
            bias,
            strides: 1,
            pad: 'same',
            dilations: 1 + (at % 2),
            activation,
            preluActivationWeights,
          }),
      ),
    ),
  ),
  ...['avgPool', 'maxPool'].flatMap((name) => [
    ...POOLS.map((options) =>
      op(titled(name, options), [IMAGE], (x) => byName[name](x, ...options)),
    ),
    ...[
      [2, 2, 'valid'],
      [[2, 3, 2], [1, 2, 2], 'same'],
    ].map((options) =>
      op(titled(`${name}3d`, options), [VOLUME], (x) => byName[`${name}3d`](x, ...options)),
    ),
  ]),
  ...['avg', 'max'].map((kind) =>
    op(`dilated pool, ${kind}`, [IMAGE], (x) => tf.pool(x, 2, kind, 'same', 2)),
  ),
  op('maxPoolWithArgmax', [IMAGE], (x) => tf.maxPoolWithArgmax(x, 2, 2, 'same').result, {
    uncompiled: ['MaxPoolWithArgmax'],
    absentOn: ['tensorflow'],
  }),
  op(
    'dilation2d',
    [
      [1, 4, 4, 2],
      [2, 2, 2],
    ],
    (x, w) => tf.dilation2d(x, w.mul(0.7), [1, 2], 'same'),
  ),
  op(
    'dilation2d with dilations',
    [
      [1, 4, 4, 2],
      [2, 2, 2],
    ],
    (x, w) => tf.dilation2d(x, w.mul(0.7), 1, 'valid', 2),
  ),
  ...[1, 7].map((radius) =>
    op(`localResponseNormalization of radius ${radius}`, [[1, 2, 2, 5]], (x) =>
      tf.localResponseNormalization(x, radius, 2, 0.5, 0.75),
    ),
  ),
];
