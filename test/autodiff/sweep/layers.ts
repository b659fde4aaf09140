import * as tf from '@tensorflow/tfjs';
import { type Case, ints } from './check.js';

const [ROWS, SERIES, IMAGE, VOLUME] = [
  [3, 4],
  [2, 3, 2],
  [2, 4, 4, 2],
  [1, 3, 4, 3, 2],
];
const CONV = { filters: 2, kernelSize: 2, activation: 'tanh' };
const SMOOTH = { units: 2, recurrentActivation: 'sigmoid' };
const { layers } = tf;

/** The name in `tf.layers`, the shapes of the inputs, the options, and what else the case needs. */
type Row = [
  string,
  number[][],
  (object | (() => object))?,
  (Partial<Case> & { given?; training?: boolean })?,
];

const each = (names: string, ...rest): Row[] =>
  names.split(' ').map((name) => [name, ...rest] as Row);

const ROWS_OF_LAYERS: Row[] = [
  ...'elu hardSigmoid linear relu relu6 selu sigmoid softmax softplus softsign tanh swish mish gelu gelu_new logSoftmax'
    .split(' ')
    .map((activation): Row => ['activation', [ROWS], { activation }]),
  ...each('elu leakyReLU prelu reLU softmax layerNormalization batchNormalization', [ROWS]),
  ['reLU', [ROWS], { maxValue: 1 }],
  ['thresholdedReLU', [ROWS], { theta: 0.4 }],
  ['layerNormalization', [IMAGE], { axis: [1, 3] }],
  ['batchNormalization', [SERIES], {}, { training: true }],
  ['batchNormalization', [SERIES], { scale: false }],
  ['batchNormalization', [IMAGE], {}, { training: true }],
  ['dense', [SERIES], { units: 3, activation: 'relu' }],
  ...each('add average multiply maximum minimum concatenate', [ROWS, ROWS]),
  ['dot', [ROWS, ROWS], { axes: -1, normalize: true }],
  ['dot', [SERIES, SERIES], { axes: [1, 1] }],
  ...each('dropout spatialDropout1d', [SERIES], { rate: 0.4, seed: 3 }, { training: true }),
  // In training these take no seed. They are then a product or a sum with a random constant.
  ...each('alphaDropout gaussianDropout gaussianNoise', [ROWS], { rate: 0.4, stddev: 1 }),
  ...each('flatten masking', [SERIES]),
  ['reshape', [SERIES], { targetShape: [6, 1] }],
  ['permute', [SERIES], { dims: [2, 1] }],
  ['repeatVector', [ROWS], { n: 2 }],
  ['rescaling', [ROWS], { scale: 2, offset: 1 }],
  [
    'embedding',
    [],
    { inputDim: 4, outputDim: 2 },
    {
      given: () =>
        ints([
          [0, 3, 3],
          [1, 0, 3],
        ]),
    },
  ],
  [
    'embedding',
    [],
    { inputDim: 4, outputDim: 2, maskZero: true },
    {
      given: () =>
        tf.tensor([
          [0, 3, 3],
          [1, 0, 3],
        ]),
      uncompiled: ['Cast'],
    },
  ],
  ['conv1d', [[2, 6, 2]], { ...CONV, dilationRate: 2 }],
  ['conv2d', [IMAGE], { ...CONV, activation: 'relu', strides: 2, padding: 'same' }],
  ['conv2d', [IMAGE], { ...CONV, dataFormat: 'channelsFirst' }],
  ...each('conv2dTranspose separableConv2d depthwiseConv2d', [IMAGE], { ...CONV, strides: 2 }),
  ...each('conv3d conv3dTranspose', [VOLUME], CONV),
  [
    'cropping2D',
    [IMAGE],
    {
      cropping: [
        [1, 0],
        [1, 1],
      ],
    },
  ],
  ['zeroPadding2d', [IMAGE]],
  ['centerCrop', [IMAGE], { height: 2, width: 2 }, { uncompiled: ['Cast'] }],
  ['resizing', [IMAGE], { height: 3, width: 6 }],
  ...['nearest', 'bilinear'].map(
    (interpolation): Row => ['upSampling2d', [IMAGE], { interpolation }],
  ),
  ...each('averagePooling1d maxPooling1d', [SERIES], { poolSize: 2, padding: 'same' }),
  ...each('averagePooling2d maxPooling2d', [IMAGE], { poolSize: 3, strides: 2, padding: 'same' }),
  ...each('averagePooling3d maxPooling3d', [VOLUME], { poolSize: 2 }),
  ...each('globalAveragePooling1d globalMaxPooling1d', [SERIES]),
  ...each('globalAveragePooling2d globalMaxPooling2d', [IMAGE]),
  ...each('simpleRNN gru lstm', [SERIES], { units: 2, returnSequences: true }),
  ...each('simpleRNNCell gruCell lstmCell', [SERIES], SMOOTH),
  ['rnn', [SERIES], () => ({ cell: layers.gruCell(SMOOTH), goBackwards: true })],
  [
    'stackedRNNCells',
    [SERIES],
    () => ({ cells: [layers.simpleRNNCell(SMOOTH), layers.lstmCell(SMOOTH)] }),
  ],
  ['bidirectional', [SERIES], () => ({ layer: layers.lstm(SMOOTH), mergeMode: 'mul' })],
  ['timeDistributed', [SERIES], () => ({ layer: layers.dense({ units: 2 }) })],
  ['convLstm2d', [[1, 2, 3, 3, 1]], { ...CONV, ...SMOOTH, filters: 1 }],
];

export interface LayerCase {
  readonly layer: string;
  readonly name: string;
  /** Builds the layer. Its trainable weights are inputs of the case. */
  build(): Case & { dispose(): void };
}

function build([name, shapes, options = {}, { given, training, ...more } = {}]: Row) {
  const made = layers[name](typeof options === 'function' ? options() : options);
  const layer = /Cell/.test(name) ? layers.rnn({ cell: made }) : made;
  const apply = (inputs) =>
    layer.apply(given?.() ?? (inputs.length > 1 ? inputs : inputs[0]), { training }) as tf.Tensor;
  tf.tidy(() => void apply(shapes.map((shape) => tf.ones(shape))));
  const weights = layer.trainableWeights;
  const f = (...inputs) => {
    const own = weights.map(({ val }) => val);
    const hold = (values) =>
      weights.map((weight, at) => Object.assign(weight, { val: values[at] }));
    hold(inputs.slice(shapes.length));
    try {
      return apply(inputs.slice(0, shapes.length));
    } finally {
      hold(own);
    }
  };
  const dispose = () => tf.dispose(layer.weights.map(({ val }) => val));
  return { name, shapes: [...shapes, ...weights.map(({ shape }) => shape)], f, dispose, ...more };
}

export const LAYERS: LayerCase[] = ROWS_OF_LAYERS.map((row) => ({
  layer: row[0],
  name: `layers.${row[0]} ${JSON.stringify(row[2] ?? {}) ?? ''}${row[3]?.training ? ', training' : ''}`,
  build: () => build(row),
}));
