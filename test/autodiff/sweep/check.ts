// Checks a function's value, gradient and a Hessian-vector product against tfjs's own forward pass on
// the cpu backend, and central differences. It needs no test runner, so it also runs in a browser.
import * as tf from '@tensorflow/tfjs';
import { Evaluator } from '../../../src/autodiff/compiler.js';
import { differentiate } from '../../../src/autodiff/differentiate.js';

export interface Case {
  readonly name: string;
  readonly shapes: number[][];
  // biome-ignore lint/suspicious/noExplicitAny: tfjs types each op by rank
  f(...inputs: any[]): tf.Tensor;
  /** The range of the inputs' entries. */
  readonly range?: [number, number];
  /** The same function, where tfjs's cpu kernel is missing or wrong. */
  // biome-ignore lint/suspicious/noExplicitAny: as above
  reference?(...inputs: any[]): tf.Tensor;
  /** The kernels that it runs on tfjs, between compiled parts. */
  readonly uncompiled?: string[];
  /** The backends on which tfjs cannot compute it at all. */
  readonly absentOn?: string[];
}

export const op = (
  name: string,
  shapes: number[][],
  f: Case['f'],
  more: Partial<Case> = {},
): Case => ({
  name,
  shapes,
  f,
  ...more,
});

export const byName = { ...tf };

export const ints = (values: tf.TensorLike) => tf.tensor(values, undefined, 'int32');

/** Small against the distance between entries, and large against float32's rounding. */
const STEP = 1e-3;
const TOLERANCE = { value: 2e-4, gradient: 1e-3, differences: 1e-2 };
const DIRECTIONS = 2;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

const sizeOf = tf.util.sizeFromShape;
export const waves = (size: number, seed: number) =>
  Array.from({ length: size }, (_, i) => Math.sin(seed + (i + 1) * (i + seed) * GOLDEN));
export const dot = (a, b) => a.reduce((sum, entry, i) => sum + entry * b[i], 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Entries spread evenly over the range and out of order, so that none ties with another. */
export function pointOf({ shapes, range: [low, high] = [-1.5, 1.5] }: Case): number[] {
  const size = shapes.reduce((sum, shape) => sum + sizeOf(shape), 0);
  return Array.from({ length: size }, (_, i) =>
    Math.fround(low + (high - low) * ((0.29 + i * GOLDEN) % 1)),
  );
}

function inputsOf({ shapes }: Case, x: tf.Tensor): tf.Tensor[] {
  let end = 0;
  return shapes.map((shape) => {
    end += sizeOf(shape);
    return x.slice(end - sizeOf(shape), sizeOf(shape)).reshape(shape);
  });
}

/** Σ wy + y²/4, so that the upstream gradient differs between entries, and depends on x. */
const lossOf = (y: tf.Tensor) =>
  y
    .mul(tf.tensor(waves(y.size, 1), y.shape))
    .add(y.square().div(4))
    .sum();

/** The output, the gradient of the loss, and its Hessian times a direction. */
export function derivatives(test: Case, x: tf.Tensor): tf.Tensor[] {
  const loss = (z) => lossOf(test.f(...inputsOf(test, z)));
  const slope = () =>
    tf
      .grad(loss)(x)
      .mul(tf.tensor(waves(x.size, 2)))
      .sum();
  return [
    differentiate(() => test.f(...inputsOf(test, x)), [x]).value,
    differentiate(() => loss(x), [x]).gradients[0] ?? tf.zerosLike(x),
    differentiate(slope, [x]).gradients[0] ?? tf.zerosLike(x),
  ];
}

export function assertClose(what: string, actual, expected, tolerance: number): void {
  const bound = tolerance * Math.max(largest(expected), 0.05);
  const wrong = [...expected].findIndex((value, i) => !(Math.abs(actual[i] - value) <= bound));
  if (actual.length !== expected.length)
    throw new Error(`${what} has ${actual.length} entries, not ${expected.length}.`);
  if (wrong >= 0)
    throw new Error(`${what} at ${wrong} is ${actual[wrong]}, not ${expected[wrong]}.`);
}

/** What `derivatives` should give. The active backend must be cpu. */
export function expectedOf(test: Case): number[][] {
  const x = pointOf(test);
  const read = (compute, point): number[] =>
    tf.tidy(() => [...compute(tf.tensor1d(point)).dataSync()]);
  const output = (z) => (test.reference ?? test.f)(...inputsOf(test, z));
  const gradient = (z) =>
    differentiate(() => lossOf(test.f(...inputsOf(test, z))), [z]).gradients[0] ?? tf.zerosLike(z);
  const difference = (compute, direction) => {
    const [ahead, behind] = [STEP, -STEP].map((step) =>
      read(
        compute,
        x.map((entry, i) => entry + step * direction[i]),
      ),
    );
    return ahead.map((value, i) => (value - behind[i]) / (2 * STEP));
  };
  const [y, g] = [read(output, x), read(gradient, x)];
  const upstream = waves(y.length, 1).map((weight, i) => weight + y[i] / 2);
  // Each input alone, so that a small gradient does not hide behind a large one.
  let end = 0;
  for (const [index, shape] of test.shapes.entries()) {
    const start = end;
    end += sizeOf(shape);
    const directions = Array.from({ length: DIRECTIONS }, (_, seed) =>
      waves(x.length, 3 + seed).map((entry, i) => (i >= start && i < end ? entry : 0)),
    );
    const length = Math.hypot(...g.slice(start, end));
    assertClose(
      `The slope in input ${index}`,
      [...directions.map((direction) => dot(g, direction)), length],
      [...directions.map((direction) => dot(upstream, difference(output, direction))), length],
      TOLERANCE.differences,
    );
  }
  return [y, g, difference(gradient, waves(x.length, 2))];
}

export function assertExpected([y, g, product], expected: number[][]): void {
  assertClose('The output', y, expected[0], TOLERANCE.value);
  assertClose('The gradient', g, expected[1], TOLERANCE.gradient);
  assertClose('The second derivative', product, expected[2], TOLERANCE.differences);
}

/** On the active backend. A compiled case runs twice, the second time from what the first one cached. */
export async function check(
  test: Case,
  expected: number[][],
  compile: 'auto' | false,
): Promise<void> {
  const before = tf.memory().numTensors;
  const evaluator = new Evaluator(compile);
  const point = pointOf(test);
  const points = compile ? [[...point].reverse(), point] : [point];
  let results: tf.Tensor[] = [];
  try {
    for (const entries of points) {
      tf.dispose(results);
      const x = tf.tensor1d(entries);
      try {
        results = evaluator.evaluate([x], () => derivatives(test, x));
      } finally {
        x.dispose();
      }
    }
    assertExpected(await Promise.all(results.map((result) => result.data())), expected);
  } finally {
    tf.dispose(results);
    evaluator.dispose();
  }
  const left = evaluator.plan.uncompiled.filter(({ op }) => !test.uncompiled?.includes(op));
  if (left.length > 0 && !test.uncompiled?.includes('*'))
    throw new Error(`Not compiled: ${JSON.stringify(left)}`);
  if (tf.memory().numTensors !== before)
    throw new Error(`${tf.memory().numTensors - before} tensors leaked.`);
}
