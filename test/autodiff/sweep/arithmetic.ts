import * as tf from '@tensorflow/tfjs';
import { byName, type Case, ints, op } from './check.js';

const POSITIVE = { range: [0.4, 2.2] } as Partial<Case>;
/** On WebGL it is other ops, and a cast to int32. */
const FLOOR_DIV = { uncompiled: ['FloorDiv', 'Cast'] };
const unary = (names: string, more?: Partial<Case>) =>
  names.split(' ').map((name) => op(name, [[2, 5]], (x) => byName[name](x), more));

const PAIRS = [
  [
    [2, 3],
    [2, 3],
  ],
  [
    [2, 1, 3],
    [4, 1],
  ],
  [[], [3]],
  [[1, 3], []],
];
const binary = (names: string, more?: Partial<Case>) =>
  names
    .split(' ')
    .flatMap((name) =>
      PAIRS.map((shapes) =>
        op(`${name} of ${JSON.stringify(shapes)}`, shapes, (a, b) => byName[name](a, b), more),
      ),
    );

const AXES = [undefined, 0, -1, [0, -1], [2, 1]];
const reductions = (names: string) =>
  names
    .split(' ')
    .flatMap((name) =>
      AXES.map((axis, at) =>
        op(`${name} over ${axis}`, [[2, 3, 3]], (x) => byName[name](x, axis, at % 2 === 1)),
      ),
    );

/** cpu's scans take no negative axis. */
const scans = (name: string) =>
  [
    [0, false, false],
    [1, true, false],
    [-1, false, true],
    [-3, true, true],
  ].map(([axis, ...flags]) =>
    op(`${name} along ${axis}, ${flags}`, [[3, 2, 5]], (x) => byName[name](x, axis, ...flags), {
      reference: (x) => byName[name](x, (Number(axis) + 3) % 3, ...flags),
    }),
  );

const swapped = (shape, isSwapped) =>
  isSwapped ? [...shape.slice(0, -2), ...shape.slice(-2).reverse()] : shape;
const products = [
  [[], []],
  [[2], [2]],
  [[2], []],
  [[1], [3]],
  [[2, 1], [3]],
].flatMap(([left, right]) =>
  [
    [false, false],
    [true, false],
    [false, true],
    [true, true],
  ].map(([ta, tb]) =>
    op(
      `matMul of batches [${left}] and [${right}], transposed ${ta}, ${tb}`,
      [swapped([...left, 2, 3], ta), swapped([...right, 3, 4], tb)],
      (a, b) => tf.matMul(a, b, ta, tb),
      {
        reference: (a, b) => {
          const swap = (x) => x.transpose(swapped([...x.shape.keys()], true));
          return (ta ? swap(a) : a)
            .expandDims(-1)
            .mul((tb ? swap(b) : b).expandDims(-3))
            .sum(-2);
        },
      },
    ),
  ),
);

const einsum = (equation: string, reference?: Case['reference']) => {
  const shapes = equation
    .split('->')[0]
    .split(',')
    .map((term) => [...term].map((letter) => 2 + (letter.charCodeAt(0) % 3)));
  return op(`einsum ${equation}`, shapes, (...xs) => tf.einsum(equation, ...xs), { reference });
};

const LABELS = [
  [1, 0, 0],
  [0.2, 0.3, 0.5],
];
const losses =
  'absoluteDifference hingeLoss huberLoss meanSquaredError sigmoidCrossEntropy softmaxCrossEntropy'
    .split(' ')
    .map((name) =>
      op(
        name,
        [
          [2, 3],
          [2, 3],
        ],
        (labels, y) => tf.losses[name](labels, y),
      ),
    );

const COMPLEX = { uncompiled: ['*'], absentOn: ['wasm'] };
const parts = (z) => tf.stack([tf.real(z), tf.imag(z)]);

export const ARITHMETIC: Case[] = [
  ...unary('abs asinh atan cos cosh elu erf exp expm1 leakyRelu logSigmoid neg relu selu sigmoid'),
  ...unary('sin sinh softplus square tanh softmax logSoftmax clone'),
  ...unary('acos asin atanh tan', { range: [-0.8, 0.8] }),
  ...unary('log log1p reciprocal rsqrt sqrt', POSITIVE),
  ...unary('acosh', { range: [1.2, 3] }),
  ...unary('relu6', { range: [-3, 9] }),
  ...'ceil floor round sign step onesLike zerosLike'
    .split(' ')
    .map((name) => op(name, [[7]], (x) => byName[name](x).mul(x))),
  op('clipByValue', [[9]], (x) => x.clipByValue(-0.5, 1)),
  op('cast', [[5]], (x) => x.cast('float32').mul(x.cast('bool'))),
  op('cast to int32', [[5]], (x) => x.mul(x.cast('int32')), { uncompiled: ['Cast'] }),
  ...binary('add sub mul maximum minimum squaredDifference atan2'),
  ...binary('div divNoNan pow mod', POSITIVE),
  op('div by negatives', [[4], [4]], (a, b) => a.div(b.sub(2))),
  op('mod of negatives', [[6], []], (a, b) => a.mod(b.sub(2))),
  op('mod of either sign', [[6]], (x) => x.mul(3).mod([0.7, -0.7, 2, -2, 0.3, -0.3])),
  op('floorDiv', [[4], [4]], (a, b) => a.floorDiv(b).mul(a), { ...POSITIVE, ...FLOOR_DIV }),
  op('floorDiv of either sign', [[5, 1], [4]], (a, b) => a.floorDiv(b).mul(a), FLOOR_DIV),
  op(
    'floorDiv and mod of multiples',
    [[6]],
    (x) => {
      const b = [41, -41, 0.25, -0.25, 7, -3];
      const a = tf.mul(b, [1, 3, -5, -2, 15, 0]);
      return tf.floorDiv(a, b).add(tf.mod(a, b)).mul(x);
    },
    FLOOR_DIV,
  ),
  op('divNoNan by 0', [[3], [3]], (a, b) => a.divNoNan(b.mul([1, 0, 2])), POSITIVE),
  ...[0, 1, 2, 3, -2].map((n) => op(`pow of negatives by ${n}`, [[4]], (x) => x.pow(n))),
  ...[0.5, 0.3, 1.7, -1.2].map((n) => op(`pow by ${n}`, [[4]], (x) => x.pow(n), POSITIVE)),
  op('pow of negatives by constants', [[4]], (x) => x.pow([1, 2, 3, 0])),
  op('pow of a constant', [[4]], (x) => tf.pow(2, x)),
  op('prelu', [[3, 4], [4]], (x, alpha) => tf.prelu(x, alpha)),
  op('addN', [[3], [3]], (a, b) => tf.addN([a, b, a])),
  op('where', [[2, 3], [3], [2, 1]], (x, a, b) => tf.where(x.greater(0), a, b)),
  op('comparisons as masks', [[6], [6]], (a, b) =>
    tf.stack(
      ['less', 'lessEqual', 'greater', 'greaterEqual', 'equal', 'notEqual'].map((name) =>
        a.mul(byName[name](a, b)),
      ),
    ),
  ),
  op('tests as masks', [[6]], (x) => {
    const [p, q] = [
      x.greater(0),
      x.isNaN().logicalOr(x.isInf()).logicalNot().logicalAnd(x.isFinite()),
    ];
    return x.mul(p.logicalXor(q)).add(x.mul(p.any())).add(x.mul(q.all())).div(p.sum());
  }),
  op('argMax and argMin as masks', [[3, 4]], (x) =>
    x.mul(tf.oneHot(x.argMax(-1), 4)).add(x.mul(x.argMin(0).equal(ints([0, 1, 2, 1])))),
  ),
  op('dropout', [[3, 4]], (x) => tf.dropout(x, 0.4, undefined, 7)),
  ...reductions('sum mean prod max min logSumExp'),
  op('moments', [[3, 4]], (x) => tf.stack(Object.values(tf.moments(x, 0)))),
  ...[1, 2, Infinity].map((order) => op(`norm ${order}`, [[3, 4]], (x) => tf.norm(x, order, -1))),
  op('the Frobenius norm', [[3, 4]], (x) => tf.norm(x, 'fro', [0, 1]).add(tf.euclideanNorm(x))),
  ...scans('cumsum'),
  ...scans('cumprod'),
  ...products,
  op('dot and outerProduct', [[3], [3]], (a, b) => tf.outerProduct(a, b).dot(a)),
  ...['linear', 'relu', 'prelu', 'sigmoid', 'leakyrelu'].map((activation) =>
    op(
      `fused.matMul with ${activation}`,
      [[2, 3], [4, 3], [4], [4]],
      (a, b, bias, preluActivationWeights) =>
        tf.fused.matMul({ a, b, bias, transposeB: true, activation, preluActivationWeights }),
    ),
  ),
  ...['ij,jk->ik', 'bij,bkj->kbi', 'i,j->ij', 'i,i->', 'ijk->ki', 'ij,ij->j'].map((equation) =>
    einsum(equation),
  ),
  einsum('ij,kl->i', (a, b) => a.sum(1).mul(b.sum())),
  op(
    'batchNorm',
    [[2, 3, 2], [2], [2], [2], [2]],
    (x, ...rest) => tf.batchNorm(x, ...rest),
    POSITIVE,
  ),
  op(
    'batchNorm with no scale',
    [
      [3, 2],
      [3, 2],
      [3, 2],
    ],
    (x, mean, variance) => tf.batchNorm(x, mean, variance),
    POSITIVE,
  ),
  op(
    'batchNorm along a middle axis',
    [
      [2, 3, 2],
      [1, 3, 1],
      [1, 3, 1],
    ],
    (x, mean, variance) => tf.batchNorm(x, mean, variance),
    {
      ...POSITIVE,
      // cpu's kernel broadcasts only along the first axes.
      reference: (x, mean, variance) => x.sub(mean).div(variance.add(1e-3).sqrt()),
    },
  ),
  ...losses,
  op('logLoss', [[2, 3]], (y) => tf.losses.logLoss(LABELS, y), { range: [0.2, 0.8] }),
  op(
    'cosineDistance with weights',
    [
      [2, 3],
      [2, 1],
    ],
    (y, weights) => tf.losses.cosineDistance(LABELS, y, -1, weights),
  ),
  op('qr', [[3, 2]], (x) => tf.concat(tf.linalg.qr(x))),
  op('gramSchmidt', [[2, 3]], (x) => tf.linalg.gramSchmidt(x) as tf.Tensor),
  op(
    'complex arithmetic',
    [
      [2, 3],
      [2, 3],
      [1, 3],
    ],
    (a, b, c) => {
      const z = tf.complex(a, b);
      return parts(z.mul(tf.complex(c, c.square())).add(z).sub(a).mul(b));
    },
    COMPLEX,
  ),
  op('complex abs', [[4], [4]], (a, b) => tf.complex(a, b).abs(), COMPLEX),
  op(
    'fft and ifft',
    [
      [2, 4],
      [2, 4],
    ],
    (a, b) => parts(tf.complex(a, b).fft().mul(a).ifft()),
    COMPLEX,
  ),
  op('rfft and irfft', [[2, 6]], (x) => x.rfft().mul(x.square().rfft()).irfft(), COMPLEX),
  op('stft', [[8]], (x) => parts(tf.signal.stft(x, 4, 2)), COMPLEX),
];
