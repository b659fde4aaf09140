// Random smooth functions in tfjs ops, compiled and compared with the cpu backend running them op by
// op. This also runs in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../../src/autodiff/compiler.js';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { assert } from '../device/contract-support.js';

/** Draws from a seed, so that a function is the same on each call. */
function randomSource(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) >>> 0;
  const uniform = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return ((state ^ (state >>> 15)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(uniform() * count);
  const values = (count) => Float32Array.from({ length: count }, () => 2 * uniform() - 1);
  return {
    below,
    values,
    pick: (choices) => choices[below(choices.length)],
    tensor: (shape) => tf.tensor(values(tf.util.sizeFromShape(shape)), shape),
    indices: (count, length) =>
      tf.tensor1d(Int32Array.from({ length: count }, () => below(length))),
  };
}

const positive = (x) => x.square().add(0.5);
const bounded = (x) => x.div(x.square().add(1).sqrt());

const UNARY = [
  ...['neg', 'sin', 'cos', 'tanh', 'sigmoid', 'softplus', 'atan', 'asinh'].map(
    (op) => (x) => x[op](),
  ),
  ...['exp', 'expm1', 'square', 'sinh', 'cosh', 'tan'].map((op) => (x) => bounded(x)[op]()),
  ...['log', 'log1p', 'sqrt', 'rsqrt', 'reciprocal'].map((op) => (x) => positive(x)[op]()),
  ...[-1.5, 0.3, 2, 3].map((power) => (x) => positive(bounded(x)).pow(power)),
  (x) => bounded(x).relu().square(),
  (x) => x.elu(),
  (x) => x.mul(-2).add(0.3).div(3),
  (x) => tf.where(x.greater(0), x.tanh(), x.sin()),
  (x) => x.mul(x.less(0).cast('float32')).mul(bounded(x)),
];

const BINARY = [
  (a, b) => a.add(b),
  (a, b) => a.sub(b),
  (a, b) => a.mul(bounded(b)),
  (a, b) => a.div(positive(b)),
  (a, b) => positive(bounded(a)).pow(bounded(b)),
];

const withLength = (shape, axis, length) => shape.map((own, at) => (at === axis ? length : own));

function sliceTo(random, x, shape) {
  return x.slice(
    shape.map((length, axis) => random.below(x.shape[axis] - length + 1)),
    shape,
  );
}

/** Some of y's entries, in a shape that broadcasts to the given one. */
function partner(random, y, shape) {
  if (tf.util.arraysEqual(y.shape, shape) && random.below(3)) return y;
  const thin = shape.map((length) => (random.below(4) ? length : 1)).slice(random.below(4) ? 0 : 1);
  if (thin.length === y.rank && thin.every((length, axis) => length <= y.shape[axis])) {
    return sliceTo(random, y, thin);
  }
  const size = tf.util.sizeFromShape(thin);
  const flat = y.reshape([-1]).tile([Math.ceil(size / y.size)]);
  return sliceTo(random, flat, [size]).reshape(thin);
}

/** Each makes a tensor from x, along one of its axes, and from another, y. */
const STEPS = {
  unary: (random, x) => random.pick(UNARY)(x),
  unaryAgain: (random, x) => random.pick(UNARY)(x),
  binary: (random, x, _, y) => random.pick(BINARY)(x, partner(random, y, x.shape)),
  binaryReversed: (random, x, _, y) => random.pick(BINARY)(partner(random, y, x.shape), x),
  withData: (random, x) => random.pick(BINARY)(x, random.tensor(x.shape).sin()),
  stencil(random, x) {
    const shape = x.shape.map((length) => Math.max(1, length - random.below(3)));
    return random.pick(BINARY)(sliceTo(random, x, shape), sliceTo(random, x, shape));
  },
  slice: (random, x) =>
    sliceTo(
      random,
      x,
      x.shape.map((length) => length - random.below(length / 2)),
    ),
  pad: (random, x) =>
    x.pad(
      x.shape.map(() => [random.below(3), random.below(2)]),
      random.pick([0, 0.5]),
    ),
  reverse: (_, x, axis) => x.reverse(axis),
  transpose: (random, x) =>
    x.transpose(x.shape.reduce((axes, _, at) => axes.toSpliced(random.below(at + 1), 0, at), [])),
  reshape(random, x) {
    const divisors = [1, 2, 3, 4, 5, 7, 8, 16].filter((divisor) => x.size % divisor === 0);
    const side = random.pick(divisors);
    return x.reshape(random.pick([[-1], [side, -1], [-1, side], [side, 1, -1]]));
  },
  concat: (random, x, axis) =>
    tf.concat(
      Array.from({ length: random.pick([2, 2, 3, 6]) }, () => random.pick(UNARY)(x)),
      axis,
    ),
  stack: (random, x) => (x.rank > 2 ? x : tf.stack([x, x.cos()], random.below(x.rank + 1))),
  unstack: (_, x, axis) =>
    x.rank < 2 || x.shape[axis] > 8 ? x : tf.addN(tf.unstack(x, axis).map(bounded)),
  tile: (_, x, axis) =>
    x.tile(
      withLength(
        x.shape.map(() => 1),
        axis,
        2,
      ),
    ),
  outer: (random, x) =>
    x.rank > 2 ? x : x.expandDims(-1).mul(random.tensor([random.pick([2, 5, 9])])),
  mean: (random, x, axis) => x.mean(axis, x.rank === 1 || random.below(2) === 1),
  centre: (random, x, axis) => x.sub(x.mean(random.pick([axis, undefined]), true)),
  logSumExp: (_, x, axis) => x.logSumExp(axis, true),
  softmax: (_, x) => x.softmax().mul(x),
  gather(random, x, axis) {
    // The cpu backend's scatter makes a pass for each entry of the axis.
    if (x.shape[axis] * x.size > 2e6) return x;
    return x.gather(random.indices(1 + random.below(2 * x.shape[axis]), x.shape[axis]), axis);
  },
  matMul(random, x, _, y) {
    const a = x.reshape([x.shape[0], -1]);
    const [transposeA, transposeB] = [random.below(2) === 1, random.below(2) === 1];
    const [inner, columns] = [a.shape[transposeA ? 0 : 1], random.pick([1, 3, 10])];
    const shape = transposeB ? [columns, inner] : [inner, columns];
    const b = random.tensor(shape).add(random.below(2) ? bounded(partner(random, y, shape)) : 0);
    return tf.matMul(a, b, transposeA, transposeB).div(Math.sqrt(inner));
  },
};

const SMALL_SHAPES = [[7], [33], [4, 6], [9, 17], [2, 3, 5], [3, 8, 4], [300], [1, 20]];
/** Enough for several threads, blocks and workgroups. */
const LARGE_SHAPES = [[70_001], [260, 259], [9000, 6], [5, 11_000], [20, 50, 64]];

export function randomFunction(seed: number, isLarge = false) {
  const shape = randomSource(seed).pick(isLarge ? LARGE_SHAPES : SMALL_SHAPES);
  const size = tf.util.sizeFromShape(shape);
  const names: string[] = [];
  const f = (flat) => {
    const random = randomSource(2 * seed + 1);
    const made = [flat.reshape(shape)];
    names.length = 0;
    for (let steps = 3 + random.below(isLarge ? 6 : 14); steps > 0; steps--) {
      const x = random.below(4) ? made.at(-1) : random.pick(made);
      const name = x.size > 4 * size + 500 ? 'mean' : random.pick(Object.keys(STEPS));
      made.push(STEPS[name](random, x, random.below(x.rank), random.pick(made)));
      names.push(`${name} [${made.at(-1).shape}]`);
    }
    // Weights of one sign on positive terms, so that the value has no cancellation.
    const term = (x) => positive(x).mul(random.tensor(x.shape).add(2)).mean();
    return term(made.at(-1)).add(term(random.pick(made)));
  };
  const x = randomSource(seed + 7).values(size);
  return { f, x, describe: () => `seed ${seed}, [${shape}]: ${names.join(', ')}` };
}

/** The value and then the gradient, on the active backend. */
export async function valueAndGradient(f, entries: Float32Array, compile) {
  const evaluator = new Evaluator(compile);
  const x = tf.tensor1d(entries);
  let results = [];
  try {
    // The second call reuses what the first has compiled.
    for (let call = compile ? 0 : 1; call < 2; call++) {
      tf.dispose(results);
      results = evaluator.evaluate([x], () => {
        const { value, gradients } = differentiate(() => f(x), [x]);
        return [value, gradients[0]];
      });
    }
    const [[value], gradient] = await Promise.all(results.map((result) => result.data()));
    return { value, gradient, plan: evaluator.plan };
  } finally {
    tf.dispose([x, results]);
    evaluator.dispose();
  }
}

export async function onCpu(work) {
  const backend = tf.getBackend();
  await tf.setBackend('cpu');
  try {
    return await work();
  } finally {
    await tf.setBackend(backend);
  }
}

export function assertAgree(actual, expected, tolerance: number, label: string) {
  const { value, gradient } = expected;
  assert(
    Math.abs(actual.value - value) <= tolerance * value,
    `${label}: the value is ${actual.value}, not ${value}`,
  );
  // A gradient may be zero but for the rounding of terms about this large.
  const size = gradient.reduce(
    (most, entry) => Math.max(most, Math.abs(entry)),
    value / gradient.length,
  );
  const wrong = gradient.findIndex(
    (entry, at) => !(Math.abs(actual.gradient[at] - entry) <= tolerance * size),
  );
  assert(
    wrong < 0,
    `${label}: entry ${wrong} is ${actual.gradient[wrong]}, not ${gradient[wrong]}`,
  );
}

/** Throws unless the active backend compiles this seed's function to what the cpu backend computes. */
export async function checkRandomGraph(seed: number, isLarge = false, tolerance = 1e-4) {
  const { f, x, describe } = randomFunction(seed, isLarge);
  const expected = await onCpu(() => valueAndGradient(f, x, false));
  const tensors = tf.memory().numTensors;
  const actual = await valueAndGradient(f, x, 'auto');
  assert(tf.memory().numTensors === tensors, `${describe()}: tensors were left behind`);
  assertAgree(actual, expected, tolerance, describe());
  return { expected, plan: actual.plan };
}
