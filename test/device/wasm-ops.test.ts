// Each op runs inside `differentiate` on wasm, and is compared with tfjs's cpu backend.
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const SPECIAL = [0, -0, NaN, Infinity, -Infinity, 1, -1, 1e-40, 1e-20, 88.7, -88.7, -100, 3e38];

function random(shape, seed = 1) {
  return { shape, values: tf.tidy(() => tf.randomNormal(shape, 0, 1, 'float32', seed).dataSync()) };
}

const method =
  (name) =>
  (x, ...rest) =>
    x[name](...rest);
const listed = (values) => ({ shape: [values.length], values });
const read = (tensor) => ({ shape: tensor.shape, values: tensor.dataSync() });

/** The op's result, then the gradients of a weighted sum of it. */
function run(op, arrays, gradientsOf) {
  let results = [];
  tf.tidy(() => {
    const inputs = arrays.map(({ values, shape }) => tf.tensor(values, shape, 'float32'));
    const gradients = gradientsOf(() => {
      const y = op(...inputs);
      results = [read(y)];
      return y.mul(tf.randomUniform(y.shape, 0.5, 1.5, 'float32', 7)).sum();
    }, inputs);
    results.push(...gradients.map(read));
  });
  return results;
}

function onCpu(work) {
  tf.setBackend('cpu');
  try {
    return work();
  } finally {
    tf.setBackend('wasm');
  }
}

const ours = (f, inputs) => differentiate(f, inputs).gradients;
const theirs = (f, inputs) => tf.grads(f)(inputs);

function expectSame(actual, expected, absolute, relative = 1e-6) {
  expect(actual.length).toBe(expected.length);
  const wrong = expected.findIndex((value, i) =>
    Number.isFinite(value)
      ? !(Math.abs(actual[i] - value) <= absolute + relative * Math.abs(value))
      : !Object.is(actual[i], value),
  );
  expect(wrong, `${actual[wrong]} against ${expected[wrong]}`).toBe(-1);
}

function expectLikeCpu(op, arrays, absolute = 1e-5, relative = 1e-5) {
  const actual = run(op, arrays, ours);
  onCpu(() => run(op, arrays, theirs)).forEach(({ shape, values }, i) => {
    expect(actual[i].shape).toEqual(shape);
    expectSame(actual[i].values, values, absolute, relative);
  });
}

function forAll(arbitraries, check, numRuns = 60) {
  fc.assert(
    fc.property(fc.tuple(...arbitraries), (values) => check(...values)),
    { seed: 1, numRuns },
  );
}

const sizes = (...choices) => fc.constantFrom(...choices);
const shapes = fc.array(sizes(1, 2, 3, 5, 9), { maxLength: 4 });
const flags = fc.array(fc.boolean(), { minLength: 4, maxLength: 4 });

describe('elementwise ops', () => {
  const exact = {
    neg: (x) => -x,
    square: (x) => x * x,
    sqrt: Math.sqrt,
    relu: (x) => Math.max(x, 0),
    exp: Math.exp,
    log: Math.log,
    tanh: Math.tanh,
    sigmoid: (x) => 1 / (1 + Math.exp(-x)),
  };

  it.each(Object.keys(exact))('%s is within 4e-7 of float64 over the whole range', (name) => {
    const powers = Array.from({ length: 20_001 }, (_, i) => 2 ** (-149 + i * 0.0138));
    const steps = Array.from({ length: 20_001 }, (_, i) => i * 0.0055);
    const values = Float32Array.from([...powers, ...steps, ...SPECIAL].flatMap((x) => [x, -x]));
    const [result] = run(method(name), [listed(values)], ours);
    expectSame(result.values, values.map(exact[name]), 3e-45, 4e-7);
  });

  it.each(Object.keys(exact))("%s has tfjs's gradient, also at special values", (name) => {
    expectLikeCpu(method(name), [listed([...SPECIAL, ...random([22]).values])]);
  });

  it('passes a gradient through a clip only within its bounds', () => {
    const values = [-2, -1, 0, 1, 2, Infinity, -Infinity];
    expectLikeCpu((x) => x.clipByValue(-1, 1), [listed(values)]);
  });

  it.each(['add', 'sub', 'mul', 'div'])('%s broadcasts in every pattern', (name) => {
    forAll([shapes, flags, flags, sizes(0, 1, 2)], (shape, inA, inB, dropped) => {
      const thin = (keeps) => shape.map((size, axis) => (keeps[axis] ? size : 1));
      const arrays = [random(thin(inA)), random(thin(inB).slice(dropped), 2)];
      expectLikeCpu(method(name), arrays, 1e-4, 1e-4);
      expectLikeCpu(method(name), arrays.reverse(), 1e-4, 1e-4);
    });
  });
});

describe('sums', () => {
  it.each(['sum', 'mean'])('takes the %s over any axes', (name) => {
    forAll(
      [shapes, flags, fc.boolean()],
      (shape, isSummed, keepDims) => {
        const axes = [...shape.keys()].filter((axis) => isSummed[axis]);
        expectLikeCpu((x) => x[name](axes, keepDims), [random(shape)], 1e-4);
      },
      150,
    );
  });

  it.each([[undefined], [0], [1]])('rounds a long sum over axis %s once', (axis) => {
    const shape = axis === 0 ? [500_001, 2] : [2, 500_001];
    const values = new Float32Array(1_000_002).fill(0.1);
    const [result] = run((x) => x.sum(axis), [{ shape, values }], ours);
    expect(result.values[0]).toBe(Math.fround((values[0] * values.length) / result.values.length));
  });
});

describe('copies', () => {
  const margins = fc.array(fc.tuple(sizes(0, 0, 1, 3), sizes(0, 0, 2)), {
    minLength: 4,
    maxLength: 4,
  });
  const boxes = fc.oneof(
    shapes.filter((shape) => shape.length > 0),
    fc.constant([3, 131]),
  );

  it('slices and pads', () => {
    forAll([boxes, margins, sizes(0, 0, 2)], (shape, all, filler) => {
      const paddings = all.slice(0, shape.length);
      const padded = shape.map((size, axis) => size + paddings[axis][0] + paddings[axis][1]);
      const begin = paddings.map(([before]) => before);
      expectLikeCpu((x) => x.slice(begin, shape), [random(padded)], 0, 0);
      expectLikeCpu((x) => x.pad(paddings, filler), [random(shape)], 0, 0);
    });
  });

  it('stacks and unstacks', () => {
    forAll(
      [boxes, fc.nat(3)],
      (shape, choice) => {
        const axis = choice % shape.length;
        // tfjs has no gradient for unstacking into one tensor.
        fc.pre(shape[axis] > 1);
        expectLikeCpu((x) => tf.stack(tf.unstack(x, axis).reverse(), axis), [random(shape)], 0, 0);
      },
      30,
    );
  });

  it('concatenates and splits', () => {
    forAll([boxes, fc.nat(3), sizes(1, 4)], (shape, choice, other) => {
      const axis = choice % shape.length;
      const parts = [random(shape), random(shape.with(axis, other), 2), random(shape, 3)];
      expectLikeCpu((...xs) => tf.concat(xs, axis), parts, 0, 0);
    });
  });
});

describe('tensors large enough to share between threads', () => {
  it.each([[[132_001]], [[44_001, 3]], [[37, 3701]]])('works on the shape %j', (shape) => {
    const inner = shape.map((size) => size - 1);
    const ones = shape.map(() => 1);
    const paddings = shape.map((_, axis) => (axis === 0 ? [2, 1] : [0, 0]));
    const arrays = [random(shape), random(shape.slice(-1), 2)];
    expectLikeCpu((a, b) => tf.sub(1, a.mul(b)).square(), arrays, 1e-2, 1e-4);
    expectLikeCpu((x) => x.slice(ones, inner), [arrays[0]], 0, 0);
    expectLikeCpu((x) => x.pad(paddings), [arrays[0]], 0, 0);
  });

  it('stacks and unstacks columns', () => {
    const swap = (x) => tf.stack(tf.unstack(x, 1).reverse(), 1);
    expectLikeCpu(swap, [random([131_075, 2])], 0, 0);
  });
});

describe('freeing during the backward pass', () => {
  const large = () => random([40_000]);

  it('adds up the gradients of tensors that are used many times', () => {
    const reuse = (x) => {
      const y = x.square();
      return y.mul(y).add(y.mul(x)).sub(x);
    };
    expectLikeCpu(reuse, [large()], 1e-4);
  });

  it('leaves alone a tensor that a custom gradient returns', () => {
    const fixed = tf.fill([40_000], 3);
    const custom = tf.customGrad((x) => ({ value: x.neg(), gradFunc: () => fixed }));
    const [, gradient] = run((x) => custom(x.mul(2).add(1)), [large()], ours);
    expect(new Set(gradient.values)).toEqual(new Set([6]));
    expect(fixed.isDisposed).toBe(false);
    fixed.dispose();
  });

  it('differentiates a gradient', () => {
    const slope = (x) => ours(() => x.square().mul(x).sum(), [x])[0];
    const { values } = large();
    const [result] = tf.tidy(() => {
      const x = tf.tensor(values);
      return ours(() => slope(x).sum(), [x]).map((gradient) => gradient.dataSync());
    });
    const expected = values.map((value) => 6 * value);
    expectSame(result, expected, 1e-5);
  });

  it('holds few arrays by the end of a long chain', () => {
    const arrays = () => tf.backend().numDataIds();
    let held = Infinity;
    const watch = tf.customGrad((x) => ({
      value: x.neg(),
      gradFunc: (upstream) => {
        held = arrays();
        return upstream.neg();
      },
    }));
    const before = arrays();
    run((x) => Array.from({ length: 30 }).reduce((y) => y.tanh(), watch(x)), [large()], ours);
    expect(held - before).toBeLessThan(10);
  });
});

describe('matrix products', () => {
  const side = sizes(1, 2, 3, 4, 7, 10, 13, 32, 37);
  const oriented = (rows, columns, isTransposed) =>
    isTransposed ? [columns, rows] : [rows, columns];

  it('multiplies at awkward shapes, transposed, batched and with a bias', () => {
    const inners = sizes(1, 2, 5, 32, 129, 300);
    forAll(
      [side, inners, side, flags],
      (rows, inner, columns, [transposeA, transposeB, isBatched, isFused]) => {
        const batch = isBatched ? [2] : [];
        const arrays = [
          random([...batch, ...oriented(rows, inner, transposeA)]),
          random([...batch, ...oriented(inner, columns, transposeB)], 2),
        ];
        const fused = (a, b, bias) => tf.fused.matMul({ a, b, bias, transposeA, transposeB });
        if (isFused) expectLikeCpu(fused, [...arrays, random([columns], 3)], 1e-4);
        else expectLikeCpu((a, b) => tf.matMul(a, b, transposeA, transposeB), arrays, 1e-4);
      },
      200,
    );
  });

  it('keeps a long inner sum accurate', () => {
    const tenths = (shape) => ({ shape, values: new Float32Array(200_006).fill(0.1) });
    const [product] = run(tf.matMul, [tenths([2, 100_003]), tenths([100_003, 2])], ours);
    expectSame(product.values, new Array(4).fill(100_003 * Math.fround(0.1) ** 2), 0, 3e-6);
  });

  it.each([[NaN], [Infinity], [1]])(
    'multiplies mostly zeros, with a %d in either factor',
    (odd) => {
      forAll(
        [sizes(67, 200), sizes(64, 131), sizes(10, 16, 32, 45, 70), flags],
        (rows, inner, columns, [transposeA, transposeB, isInA]) => {
          const a = random(oriented(rows, inner, transposeA));
          const b = random(oriented(inner, columns, transposeB), 2);
          a.values = a.values.map((value) => (value > 1.2 ? value : 0));
          (isInA ? a : b).values[70] = odd;
          const op = (a, b, bias) => tf.fused.matMul({ a, b, bias, transposeA, transposeB });
          expectLikeCpu(op, [a, b, random([columns], 3)], 2e-4);
        },
        15,
      );
    },
  );
});

describe('what is left to tfjs', () => {
  it('runs integers, empty tensors and broadcast batches', () => {
    expectLikeCpu(
      (x) => x.mul(tf.range(0, 3, 1, 'int32').add(tf.scalar(1, 'int32'))),
      [random([3])],
    );
    expectLikeCpu((x) => x.add(tf.zeros([0]).square().sum()), [random([3])]);
    expectLikeCpu((x) => x.add(tf.matMul(tf.ones([2, 3, 4]), tf.ones([4, 3]))), [random([3])]);
  });

  it.each([
    [(x) => x.add(tf.ones([2])), /could not be broadcast/],
    [(x) => x.sum(2), /must be in range/],
    [(x) => tf.concat([x.reshape([1, 3]), tf.ones([1, 2])]), /does not match/],
  ])('reports a mistake in its usual words', (op, message) => {
    expect(() => run(op, [random([3])], ours)).toThrow(message);
  });
});
