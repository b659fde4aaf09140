// The kernels that we supply to tfjs's wasm backend, against its cpu backend or the definition.
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

/** Small integers, so that every sum is exact and maxima are often tied. */
function integers(shape, seed = 1, dtype = 'float32', [low, high] = [-4, 3]) {
  let state = seed;
  const values = Array.from({ length: tf.util.sizeFromShape(shape) }, () => {
    state = (state * 48_271) % 2_147_483_647;
    return low + (state % (high - low + 1));
  });
  return { shape, values, dtype };
}

function runOn(backend, name, arrays, attrs) {
  tf.setBackend(backend);
  try {
    const results = [];
    tf.tidy(() => {
      const inputs = Object.entries(arrays).map(([key, { values, shape, dtype }]) => [
        key,
        tf.tensor(values, shape, dtype),
      ]);
      const y = tf.engine().runKernel(name, Object.fromEntries(inputs), attrs);
      results.push(...[y].flat().map((part) => ({ ...part, values: part.dataSync() })));
    });
    return results[0];
  } finally {
    tf.setBackend('wasm');
  }
}

function expectLikeCpu(name, arrays, attrs, tolerance = 0) {
  const [actual, expected] = ['wasm', 'cpu'].map((on) => runOn(on, name, arrays, attrs));
  expect([actual.shape, actual.dtype]).toEqual([expected.shape, expected.dtype]);
  const wrong = expected.values.findIndex(
    (value, at) =>
      actual.values[at] !== value && !(Math.abs(actual.values[at] - value) <= tolerance),
  );
  expect(wrong, `${name}: ${actual.values[wrong]} against ${expected.values[wrong]}`).toBe(-1);
  return expected;
}

const dot = (a, b) => a.values.reduce((sum, value, at) => sum + value * b.values[at], 0);

/** For y linear in x, ⟨y, dy⟩ = ⟨x, dx⟩. This holds where cpu's gradient is missing or wrong. */
function expectAdjoint([x, y, dy], dx, tolerance = 0) {
  expect(dx.shape).toEqual(x.shape);
  expect(Math.abs(dot(x, dx) - dot(y, dy))).toBeLessThanOrEqual(tolerance);
}

function forAll(model, check, numRuns = 20) {
  fc.assert(fc.property(fc.record(model), check), { seed: 1, numRuns, endOnFailure: true });
}

const oneOf = (...choices) => fc.constantFrom(...choices);
const each = (rank, choice) => fc.array(choice, { minLength: rank, maxLength: rank });

function geometry(rank) {
  const explicit = each(2, each(2, oneOf(0, 1))).map((pads) => [[0, 0], ...pads, [0, 0]]);
  return {
    batch: oneOf(1, 2),
    sides: each(rank, rank === 2 ? oneOf(5, 6, 9) : oneOf(5, 6)),
    taps: each(rank, oneOf(1, 2, 3)),
    strides: each(rank, oneOf(1, 1, 2, 3)),
    pad: rank === 2 ? fc.oneof(oneOf('same', 'valid', 1), explicit) : oneOf('same', 'valid'),
    rounding: oneOf(undefined, 'floor', 'round', 'ceil'),
    channels: rank === 2 ? oneOf(1, 2, 3, 4, 9) : oneOf(1, 5),
  };
}

function checkConvolution([forward, toInput, toFilter], x, filter, attrs) {
  const y = expectLikeCpu(forward, { x, filter }, attrs);
  const dy = integers(y.shape, 3);
  const shapes = { ...attrs, inputShape: x.shape, filterShape: filter.shape };
  expectAdjoint([x, y, dy], runOn('wasm', toInput, { dy, filter }, shapes));
  expectAdjoint([filter, y, dy], runOn('wasm', toFilter, { x, dy }, shapes));
  // Most of cpu's gradients ignore dilations.
  if ([attrs.dilations].flat().some((dilation) => dilation > 1)) return;
  expectLikeCpu(toInput, { dy, filter }, shapes);
  expectLikeCpu(toFilter, { x, dy }, shapes);
}

const CONV2D = ['Conv2D', 'Conv2DBackpropInput', 'Conv2DBackpropFilter'];
const CONV3D = ['Conv3D', 'Conv3DBackpropInputV2', 'Conv3DBackpropFilterV2'];
const DEPTHWISE = ['', 'BackpropInput', 'BackpropFilter'].map((s) => `DepthwiseConv2dNative${s}`);

describe('convolution', () => {
  it.each([
    ['NHWC', CONV2D, 2, [1, 3, 8, 13]],
    ['NCHW', CONV2D, 2, [1, 3, 8]],
    ['NDHWC', CONV3D, 3, [1, 6]],
    ['depthwise', DEPTHWISE, 2, [1, 1, 2, 3]],
  ])('and its gradients are right: %s', (format, names, rank, widths) => {
    const dilated = each(rank, oneOf(1, 1, 1, 2));
    forAll({ ...geometry(rank), dilated, width: oneOf(...widths) }, (g) => {
      const isFirst = format === 'NCHW';
      const isDilated = g.dilated.includes(2);
      const x = integers(
        isFirst ? [g.batch, g.channels, ...g.sides] : [g.batch, ...g.sides, g.channels],
      );
      checkConvolution(names, x, integers([...g.taps, g.channels, g.width], 2), {
        strides: isDilated ? 1 : g.strides,
        dilations: g.dilated,
        pad: isFirst && Array.isArray(g.pad) ? [[0, 0], ...g.pad.slice(0, 3)] : g.pad,
        dimRoundingMode: typeof g.pad === 'string' ? undefined : g.rounding,
        dataFormat: isFirst ? format : 'NHWC',
      });
    });
  });

  it.each([
    [CONV2D, [1, 70, 66, 4], [3, 3, 4, 9]],
    [DEPTHWISE, [5, 40, 41, 5], [3, 3, 5, 1]],
  ])('is right when threads share it: %s', (names, input, filter) => {
    const attrs = { strides: 1, dilations: 1, pad: 'same', dataFormat: 'NHWC' };
    checkConvolution(names, integers(input), integers(filter, 2), attrs);
  });
});

describe.each([
  ['', 2],
  ['3D', 3],
])('pooling%s', (suffix, rank) => {
  const operands = (g) => ({
    x: integers([g.batch, ...g.sides, g.channels]),
    attrs: {
      // Every window has an entry that is not padding.
      filterSize: g.taps.map((taps) => (typeof g.pad === 'string' ? taps : 3)),
      strides: typeof g.pad === 'string' ? g.strides : Math.min(g.strides[0], 2),
      pad: g.pad,
      dimRoundingMode: typeof g.pad === 'string' ? undefined : g.rounding,
      dataFormat: 'NDHWC',
    },
  });

  it('finds maxima, negative ones too, and gives the gradient to the first', () => {
    forAll(geometry(rank), (g) => {
      const { x, attrs } = operands(g);
      const y = expectLikeCpu(`MaxPool${suffix}`, { x }, attrs);
      const dy = integers(y.shape, 3);
      const inputs = { dy, input: x, output: y };
      expectAdjoint([x, y, dy], runOn('wasm', `MaxPool${suffix}Grad`, inputs, attrs));
      // In three dimensions, cpu takes the last of equal maxima.
      if (rank === 2) expectLikeCpu('MaxPoolGrad', inputs, attrs);
    });
  });

  it('averages without the padding, in the gradient too', () => {
    forAll(geometry(rank), (g) => {
      const { x, attrs } = operands(g);
      const y = expectLikeCpu(`AvgPool${suffix}`, { x }, attrs, 1e-6);
      const dy = integers(y.shape, 3);
      // As tfjs's gradient calls it.
      const unrounded = { ...attrs, dimRoundingMode: undefined };
      const dx = runOn('wasm', `AvgPool${suffix}Grad`, { dy, input: x }, unrounded);
      expectAdjoint([x, y, dy], dx, 1e-3);
    });
  });
});

describe('sums and indices', () => {
  const shapes = (minLength) => fc.array(oneOf(1, 2, 5, 9), { minLength, maxLength: 4 });

  it.each(['Sum', 'Mean'])('takes the %s over any axes', (name) => {
    forAll({ shape: shapes(0), flags: each(5, fc.boolean()) }, ({ shape, flags }) => {
      const axis = [...shape.keys()].filter((at) => flags[at]);
      expectLikeCpu(name, { x: integers(shape) }, { axis, keepDims: flags[4] }, 1e-6);
    });
  });

  it.each([[undefined], [0], [1]])('rounds a long sum over axis %s once', (axis) => {
    const shape = axis === 1 ? [3, 100_001] : [100_001, 3];
    const [sum, mean] = tf.tidy(() =>
      [tf.sum, tf.mean].map((op) => op(tf.fill(shape, 0.1), axis).dataSync()[0]),
    );
    expect(sum).toBe(Math.fround(Math.fround(0.1) * (axis === undefined ? 300_003 : 100_001)));
    expect(mean).toBe(Math.fround(0.1));
  });

  it('gathers along any axis, in batches too', () => {
    forAll({ shape: shapes(1), pick: fc.nat(3), isBatched: fc.boolean() }, (g) => {
      const axis = g.pick % g.shape.length;
      const batchDims = Number(g.isBatched && axis > 0);
      const indices = integers([batchDims ? g.shape[0] : 2, 3], 2, 'int32', [0, g.shape[axis] - 1]);
      expectLikeCpu('GatherV2', { x: integers(g.shape), indices }, { axis, batchDims });
    });
  });

  it('sums segments, and drops ids that are out of range', () => {
    forAll({ shape: shapes(1), spill: oneOf(0, 1) }, ({ shape, spill }) => {
      const segmentIds = integers([shape[0]], 2, 'int32', [0 - spill, 3 + spill]);
      expectLikeCpu('UnsortedSegmentSum', { x: integers(shape), segmentIds }, { numSegments: 4 });
    });
    const segmentIds = integers([20_000], 2, 'int32', [0, 1]);
    const x = integers([20_000, 5]);
    expectLikeCpu('UnsortedSegmentSum', { x, segmentIds }, { numSegments: 2 });
  });
});

it.each(['log1p', 'expm1', 'sin', 'sign'])(
  'keeps the relative accuracy of %s near zero',
  (name) => {
    const values = [1e-30, 1e-8, -1e-8, 1e-4, -0.5, 2, 80].map(Math.fround);
    const results = tf.tidy(() => tf.tensor(values)[name]().dataSync());
    for (const [at, x] of values.entries()) {
      expect(Math.abs(results[at] / Math[name](x) - 1)).toBeLessThan(4e-7);
    }
  },
);

describe("what tfjs's own kernels get wrong", () => {
  const [image, filter] = [integers([2, 4, 4, 4]), integers([2, 2, 4, 3], 2)];
  const window = { strides: 1, dilations: 1, pad: 'same' };
  const morphology = { x: image, filter: integers([2, 2, 4], 2) };
  const dy = integers(image.shape, 3);

  it.each([
    ['Prelu', { x: image, alpha: integers([4, 1, 1], 2) }, {}],
    ['Cast', { x: { shape: [4], values: [0.5, 0, 256, -1] } }, { dtype: 'bool' }],
    ['Dilation2D', morphology, window],
    ['Dilation2DBackpropInput', { ...morphology, dy }, window],
    ['Dilation2DBackpropFilter', { ...morphology, dy }, window],
    ['MaxPoolWithArgmax', { x: image }, { filterSize: 1, strides: 2, pad: 'valid' }],
  ])('is mended in %s', (name, inputs, attrs) => {
    expectLikeCpu(name, inputs, attrs);
  });

  it('is mended in scans along an axis counted from the end', () => {
    const scans = tf.tidy(() => [tf.cumsum, tf.cumprod].map((op) => op([[2, 3]], -1).arraySync()));
    expect(scans).toEqual([[[2, 5]], [[2, 6]]]);
  });

  it.each(['linear', 'relu', 'relu6', 'elu', 'sigmoid', 'leakyrelu', 'prelu'])(
    'is mended in kernels fused with %s',
    (activation) => {
      const extras = { bias: integers([3], 3), preluActivationWeights: integers([3], 4) };
      const attrs = { ...window, activation, leakyreluAlpha: 0.25 };
      for (const dataFormat of ['NHWC', 'NCHW']) {
        expectLikeCpu(
          'FusedConv2D',
          { x: image, filter, ...extras },
          { ...attrs, dataFormat },
          1e-6,
        );
      }
      const padded = { ...attrs, pad: 2, strides: [3, 2], dataFormat: 'NHWC' };
      const depthwise = { x: integers([2, 8, 7, 3]), filter: integers([3, 2, 3, 1], 2), ...extras };
      expectLikeCpu('FusedDepthwiseConv2D', depthwise, padded, 1e-6);
      const transposed = { a: integers([5, 4]), b: integers([3, 4], 2), ...extras };
      expectLikeCpu('_FusedMatMul', transposed, { ...attrs, transposeB: true }, 1e-6);
      const factors = { a: integers([2, 5, 4]), b: integers([1, 4, 3], 2), ...extras };
      expectLikeCpu('_FusedMatMul', factors, attrs, 1e-6);
    },
  );
});

describe('what the tuned kernels decline', () => {
  it('is computed all the same: integers, empty tensors and einsum', () => {
    const x = integers([1, 4, 4, 2], 1, 'int32');
    expectLikeCpu('Sum', { x }, { axis: [1] });
    expectLikeCpu('MaxPool', { x }, { filterSize: 2, strides: 2, pad: 'valid' });
    const none = { x: integers([0, 3]), segmentIds: integers([0], 1, 'int32') };
    expectLikeCpu('UnsortedSegmentSum', none, { numSegments: 2 });
    const product = tf.tidy(() =>
      tf.einsum('i,i->', tf.tensor([1, 2]), tf.tensor([3, 4])).arraySync(),
    );
    expect(product).toBe(11);
  });

  it.each([
    [() => tf.gather([1, 2], [2]), /index value 2 is not in/],
    [() => tf.gather([1, 2], [-1]), /index value -1 is not in/],
    [() => tf.sum([1, 2], 2), /must be in range/],
  ])("is reported in tfjs's words", (op, message) => {
    expect(() => tf.tidy(op)).toThrow(message);
  });
});

it("lets tfjs's Adam train convolutions and embeddings as on cpu", async () => {
  const initializer = tf.initializers.glorotUniform({ seed: 1 });
  const lossesOn = async (backend) => {
    await tf.setBackend(backend);
    const model = tf.sequential({
      layers: [
        tf.layers.embedding({
          inputDim: 8,
          outputDim: 6,
          inputLength: 6,
          embeddingsInitializer: initializer,
        }),
        tf.layers.reshape({ targetShape: [6, 6, 1] }),
        tf.layers.conv2d({
          filters: 3,
          kernelSize: 2,
          activation: 'tanh',
          kernelInitializer: initializer,
        }),
        tf.layers.depthwiseConv2d({ kernelSize: 2, depthwiseInitializer: initializer }),
        tf.layers.maxPooling2d({ poolSize: 2 }),
        tf.layers.globalAveragePooling2d({}),
      ],
    });
    const optimizer = tf.train.adam(0.02);
    model.compile({ optimizer, loss: 'meanSquaredError' });
    const data = [tf.tensor(integers([4, 6], 1, 'int32', [0, 7]).values, [4, 6]), tf.ones([4, 3])];
    const { history } = await model.fit(...data, { epochs: 5, shuffle: false, verbose: 0 });
    tf.dispose(data);
    model.dispose();
    optimizer.dispose();
    return history.loss;
  };
  const [expected, actual] = [await lossesOn('cpu'), await lossesOn('wasm')];
  expect(actual[4]).toBeLessThan(actual[0]);
  for (const [at, loss] of expected.entries()) expect(actual[at]).toBeCloseTo(loss, 4);
});
