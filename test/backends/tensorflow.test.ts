import * as tf from '@tensorflow/tfjs';
import { fitLinear, selectBackend } from 'tfjs-cg';
import { afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { Traffic } from '../../bench/device/backends/meter.js';
import { meter } from '../../bench/device/backends/meters/tensorflow.js';
import { ELEMENTWISE } from '../../src/compiler/elementwise.js';
import { activeDevice } from '../../src/device/index.js';
import { withMemoryCheck } from '../../src/device/reference/memory.js';
import { activeNodeBackend, constantsOf, inScope } from '../../src/device/tensorflow/binding.js';
import { MAX_CONSTANTS } from '../../src/device/tensorflow/constants.js';
import { combine } from '../../src/device/tensorflow/elementwise.js';
import { sparseMatrix } from '../../src/device/tensorflow/matrices.js';
import { integers, scalar } from '../../src/device/tensorflow/ops.js';
import { MANY_TERMS, reduce } from '../../src/device/tensorflow/reduce.js';
import { checkRandomGraph } from '../autodiff/random-graphs.js';
import { csrOf, range, take } from '../device/contract-support.js';
import { backendCases } from './cases.js';
import { spamCases } from './spam-cases.js';

beforeAll(async () => {
  // Memory is then reused, as on a GPU. Fresh pages for each large temporary take most of the time.
  process.env.TF_CPU_ALLOCATOR_USE_BFC = 'true';
  process.env.TF_CPP_MIN_LOG_LEVEL = '2';
  await selectBackend('tfjs-node-gpu');
  // On a CPU device, large fits would go to wasm.
  Object.assign(tf.backend(), { isUsingGpuDevice: true });
});

// Scopes hold tensors that tf.memory() cannot see.
const nativeTensors = (backend = activeNodeBackend()) =>
  backend.binding.getNumOfTensors() - constantsOf(backend).size;
let before: number;
beforeEach(() => {
  before = nativeTensors();
});
afterEach(() => expect(nativeTensors()).toBe(before));

for (const { title, run } of [...backendCases, ...spamCases]) test(title, () => run(meter));

async function trafficOf(work: () => unknown) {
  const traffic = new Traffic();
  const stops = meter(traffic);
  try {
    await work();
  } finally {
    for (const stop of stops) stop();
  }
  return traffic;
}

/** Vector k holds k + 1 throughout. */
const constantVectors = (count: number, length: number) =>
  range(count).map((k) => tf.fill([length], k + 1));

describe('the native kernels', () => {
  test("are metered along with tfjs's own ops", async () => {
    const traffic = await trafficOf(() =>
      tf.tidy(() => void tf.neg(tf.tensor1d(new Float32Array(1000))).dataSync()),
    );
    expect(traffic).toEqual({
      launches: 1,
      reads: 1,
      waits: 1,
      largestReadBytes: 4000,
      largestUploadBytes: 4000,
    });
  });

  test.each([
    ['a number after an op', 2, (x) => tf.add(tf.neg(x), 1)],
    ['a number before any op', 1, (x) => tf.neg(tf.add(x, 1))],
    ['a shape after an op', 1, (x) => tf.reshape(tf.neg(x), [2, 2])],
    ['indices after an op', 2, (x) => tf.gather(tf.neg(x), [1, 0])],
  ])('with %s, the meter counts %i wait(s)', async (_, waits, f) => {
    const run = () => tf.tidy(() => void f(tf.tensor1d([1, 2, 3, 4])).dataSync());
    expect(await trafficOf(run)).toMatchObject({ reads: 1, waits });
  });

  for (const length of [1031, 2 ** 15]) {
    test(`combine 64 vectors of ${length} entries`, async () => {
      const kernels = activeDevice();
      const vectors = constantVectors(64, length);
      const result = await take(kernels, kernels.combine(vectors.map((v, k) => [k + 1, v])));
      expect(new Set(result)).toEqual(new Set([(64 * 65 * 129) / 6]));
      tf.dispose(vectors);
    });

    test(`take 192 sums among 64 vectors of ${length} entries in a few ops`, async () => {
      const vectors = constantVectors(64, length);
      const pairs = range(64).flatMap((k) => [
        [0, k],
        [k, 1],
        [63, k],
      ]);
      const sums = pairs.map(([i, j]) => ({ kind: 'dot' as const, a: vectors[i], b: vectors[j] }));
      const traffic = await trafficOf(async () => {
        const actual = Array.from(await activeDevice().reduce(sums).read());
        expect(actual).toEqual(pairs.map(([i, j]) => (i + 1) * (j + 1) * length));
      });
      expect(traffic).toMatchObject({ reads: 1 });
      expect(traffic.largestReadBytes).toBeLessThanOrEqual(4096);
      expect(traffic.launches).toBeLessThanOrEqual(7);
      tf.dispose(vectors);
    });
  }

  test.each([
    [[1], 0],
    [[-1], 1],
    [[1, 1], 1],
    [[1, -1], 1],
    [[1, 0.375], 2],
    [[-3.5, 1.25], 3],
    [[1, 1, 1, 1, 1], 1],
    [range(41).map((k) => k / 8 - 1), 3],
  ])('combine %j in %i op(s), with no wait', async (coefficients, launches) => {
    const kernels = activeDevice();
    const vectors = constantVectors(coefficients.length, 5);
    let result: tf.Tensor;
    const traffic = await trafficOf(() => {
      result = kernels.combine(vectors.map((v, k) => [coefficients[k], v]));
    });
    tf.dispose(vectors);
    expect(traffic).toMatchObject({ launches, waits: 0 });
    const expected = coefficients.reduce((sum, c, k) => sum + c * (k + 1), 0);
    expect([...(await take(kernels, result))]).toEqual(Array(5).fill(expected));
  });

  test.each([1, 40, 70])(
    'work in parts when %i entries are all that may be joined',
    async (room) => {
      const vectors = constantVectors(11, 10);
      const [short, empty] = [tf.tensor1d([-1, 2, -3]), tf.tensor1d([])];
      const terms = vectors.map((v, k) => [k - 1, v] as const);
      const sums = [
        ...vectors.map((b) => ({ kind: 'dot' as const, a: vectors[1], b })),
        { kind: 'total' as const, a: empty },
        { kind: 'total' as const, a: short },
        { kind: 'absolute-dot' as const, a: short, b: short },
      ];
      const [total, reading] = inScope(activeNodeBackend(), (scope) => [
        scope.toTensor(combine(scope, terms, room)),
        reduce(scope, sums, room),
      ]);
      // Σ (k² − 1) for k from 0 to 10.
      expect([...total.dataSync()]).toEqual(Array(10).fill(385 - 11));
      expect(await reading.read()).toEqual([...range(11).map((k) => 20 * (k + 1)), 0, -2, 14]);
      tf.dispose([vectors, short, empty, total]);
    },
  );

  test('take sums of every kind and of mixed lengths in eight ops and one wait', async () => {
    const [[a, b], [c]] = [constantVectors(2, 70_001), constantVectors(1, 1009)];
    const sums = [
      { kind: 'dot', a, b },
      { kind: 'total', a: c },
      { kind: 'absolute-dot', a, b },
    ] as const;
    const read = () => activeDevice().reduce(sums).read();
    expect(await read()).toEqual([140_002, 1009, 140_002]);
    expect(await trafficOf(read)).toMatchObject({ launches: 8, waits: 1 });
    tf.dispose([a, b, c]);
  });

  test.each([
    [0.1, 1],
    [1e30, 2],
    [1e-30, 2],
    [1e-19, 2],
    [NaN, 2],
  ])('sum many squares of %d accurately, in %i read(s)', async (entry, reads) => {
    const length = MANY_TERMS / 2 + 3;
    const [a, b] = [entry, -0.3].map((value) => tf.fill([length], value));
    let actual: ArrayLike<number>;
    const traffic = await trafficOf(async () => {
      const sums = [
        { kind: 'total', a: b },
        { kind: 'dot', a, b: a },
        { kind: 'absolute-dot', a: b, b },
      ] as const;
      actual = await activeDevice().reduce(sums).read();
    });
    tf.dispose([a, b]);
    const [x, y] = [entry, -0.3].map(Math.fround);
    const ratios = [y, x * x, y * y].map((term, at) => actual[at] / (length * term));
    const one = expect.closeTo(1, 6);
    expect(ratios).toEqual([one, Number.isNaN(entry) ? NaN : one, one]);
    expect(traffic.reads).toBe(reads);
  });

  test('run a masked product, a scaled sigmoid and a sum of three as one op each', async () => {
    const kernels = activeDevice();
    const formula = {
      key: 'compounds',
      build: (g, [x, w]) => ({
        vectors: [
          g.map('select', g.map('equal', w, 0), 0, g.map('mul', x, w)),
          g.map('mul', g.map('sigmoid', x), w),
          g.map('add', g.map('add', x, w), w),
        ],
      }),
    };
    const inputs = [tf.tensor1d([Infinity, 0, -200, 200]), tf.tensor1d([0, 3, 5, 7])];
    let vectors: readonly tf.Tensor[];
    const traffic = await trafficOf(() => ({ vectors } = kernels.compute(formula, inputs)));
    expect(vectors.map((vector) => vector.arraySync())).toEqual([
      [0, 0, -1000, 1400],
      [0, 1.5, 0, 7],
      [Infinity, 6, -190, 214],
    ]);
    expect(traffic.launches).toBe(3);
    tf.dispose([inputs, ...vectors]);
  });

  test("upload a formula's new numbers before its ops, and old ones never", async () => {
    const kernels = activeDevice();
    const formula = {
      key: 'a polynomial',
      build: (g, [x], [a, b]) => ({
        vectors: [g.map('add', g.map('mul', g.map('add', g.map('mul', x, x), a), b), 17.5)],
      }),
    };
    const x = tf.tensor1d([1, 2]);
    const run = async () => {
      const [y] = kernels.compute(formula, [x], [101, -103]).vectors;
      expect([...(await take(kernels, y))]).toEqual([102 * -103 + 17.5, 105 * -103 + 17.5]);
    };
    expect(await trafficOf(run)).toMatchObject({ launches: 4, waits: 1 });
    expect(await trafficOf(run)).toMatchObject({ launches: 4, waits: 1, largestUploadBytes: 0 });
    x.dispose();
  });

  test('keep a bounded number of constants', async () => {
    const kernels = activeDevice();
    const x = tf.tensor1d([1]);
    for (const c of [...range(MAX_CONSTANTS + 50), 2]) {
      expect([...(await take(kernels, kernels.combine([[c, x]])))]).toEqual([c]);
    }
    expect(constantsOf(activeNodeBackend()).size).toBe(MAX_CONSTANTS);
    x.dispose();
  });

  test.each(Object.keys(ELEMENTWISE))('compute %s', async (op) => {
    const kernels = activeDevice();
    const { evaluate } = ELEMENTWISE[op];
    const columns = [
      [0, 0.25, -0.5, 1.5, 2.5],
      [2, 0.25, 3, 0, -1],
      [7, 8, 9, 10, 11],
    ].slice(0, evaluate.length);
    const inputs = columns.map((column) => tf.tensor1d(column));
    const formula = { key: `only ${op}`, build: (g, xs) => ({ vectors: [g.map(op, ...xs)] }) };
    const actual = await take(kernels, kernels.compute(formula, inputs).vectors[0]);
    tf.dispose(inputs);
    const expected = range(5).map((at) => evaluate(...columns.map((column) => column[at])));
    expect([...actual]).toEqual(
      expected.map((value) => (Number.isFinite(value) ? expect.closeTo(value, 5) : value)),
    );
  });

  test.each(range(30))('agree with the cpu backend on random graph %i', async (seed) => {
    await checkRandomGraph(seed);
    expect(tf.getBackend()).toBe('tensorflow');
  });

  test('run a fit', async () => {
    const model = await fitLinear([[0], [1], [2]], [1, 3, 5], { precision: 'float32' });
    expect(model.result.plan.device).toBe('tensorflow');
    model.dispose();
  });

  test('split a sparse product with more terms than a GPU can number', async () => {
    const csr = { ...csrOf(3, 2, (row) => [row % 2]), values: Float32Array.of(2, 3, 5) };
    const [whole, split] = [undefined, 6].map((max) => sparseMatrix(activeNodeBackend(), csr, max));
    for (const [method, rows] of [
      ['multiply', 2],
      ['multiplyTransposed', 3],
    ] as const) {
      const operand = tf.tensor1d(range(5 * rows));
      const [expected, actual] = [whole, split].map((matrix) => matrix[method](operand, 5));
      expect(actual.arraySync()).toEqual(expected.arraySync());
      tf.dispose([operand, expected, actual]);
    }
    for (const matrix of [whole, split]) matrix.dispose();
  });

  test('combine with coefficients that float32 cannot hold', async () => {
    const kernels = activeDevice();
    const vector = tf.tensor1d([2 ** 100]);
    expect([...(await take(kernels, kernels.combine([[2 ** -160, vector]])))]).toEqual([2 ** -60]);
    vector.dispose();
  });

  test('multiply at width 40, where TensorFlow changes its method, in three ops', async () => {
    const kernels = activeDevice();
    const csr = { ...csrOf(2, 2, (row) => [1 - row]), values: Float32Array.of(2, 3) };
    const matrix = kernels.matrix(csr);
    const operand = tf.tensor1d(range(80));
    const traffic = await trafficOf(async () => {
      const expected = range(80).map((at) => (at < 40 ? 2 * (at + 40) : 3 * (at - 40)));
      expect([...(await take(kernels, matrix.multiply(operand, 40)))]).toEqual(expected);
    });
    expect(traffic.launches).toBe(3);
    operand.dispose();
    matrix.dispose();
  });

  test('leave nothing behind when an op throws', () => {
    const vectors = [tf.tensor1d([1, 2]), tf.tensor1d([1, 2, 3])];
    expect(() => activeDevice().combine(vectors.map((v) => [2, v]))).toThrow(/shapes/i);
    expect(() => activeDevice().denseMatrix(vectors[0], 2, 2)).toThrow(/reshape/i);
    tf.dispose(vectors);
  });

  test("explain TensorFlow's own failure to allocate", () => {
    // More than a process can address, so no memory is touched.
    const allocate = () =>
      inScope(activeNodeBackend(), (scope) =>
        scope.run('Fill', [integers(scope, [2 ** 25, 2 ** 25]), scalar(scope, 0)]),
      );
    expect(() => withMemoryCheck('A 12 × 34 matrix', [1], allocate)).toThrow(
      /12 × 34 matrix.*memory/,
    );
  });
});
