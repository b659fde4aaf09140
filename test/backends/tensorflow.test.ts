import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { Traffic } from '../../bench/device/backends/meter.js';
import { meter } from '../../bench/device/backends/meters/tensorflow.js';
import { activeDevice } from '../../src/device/index.js';
import { withMemoryCheck } from '../../src/device/reference/memory.js';
import { activeNodeBackend, inScope } from '../../src/device/tensorflow/binding.js';
import { indices, STACK_ENTRIES, scalar } from '../../src/device/tensorflow/ops.js';
import { csrOf, range, take } from '../device/contract-support.js';
import { backendCases } from './cases.js';
import { spamCases } from './spam-cases.js';

beforeAll(async () => {
  await selectBackend('tfjs-node-gpu');
  // On a CPU device, large fits would go to wasm.
  Object.assign(tf.backend(), { isUsingGpuDevice: true });
});

// Scopes hold tensors that tf.memory() cannot see.
const nativeTensors = () => activeNodeBackend().binding.getNumOfTensors();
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

  // At the second length the vectors do not fit in one stack.
  for (const length of [1031, STACK_ENTRIES / 32]) {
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
      expect(traffic).toMatchObject({ reads: 1, largestReadBytes: 8 * sums.length });
      expect(traffic.launches).toBeLessThanOrEqual(24);
      tf.dispose(vectors);
    });
  }

  test('combine with coefficients that float32 cannot hold', async () => {
    const kernels = activeDevice();
    const vector = tf.tensor1d([2 ** 100]);
    expect([...(await take(kernels, kernels.combine([[2 ** -160, vector]])))]).toEqual([2 ** -60]);
    vector.dispose();
  });

  test('multiply at width 40, where TensorFlow changes its method, in five ops', async () => {
    const kernels = activeDevice();
    const csr = { ...csrOf(2, 2, (row) => [1 - row]), values: Float32Array.of(2, 3) };
    const matrix = kernels.matrix(csr);
    const operand = tf.tensor1d(range(80));
    const traffic = await trafficOf(async () => {
      const expected = range(80).map((at) => (at < 40 ? 2 * (at + 40) : 3 * (at - 40)));
      expect([...(await take(kernels, matrix.multiply(operand, 40)))]).toEqual(expected);
    });
    expect(traffic.launches).toBe(5);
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
        scope.run('Fill', [indices(scope, [2 ** 25, 2 ** 25]), scalar(scope, 0)]),
      );
    expect(() => withMemoryCheck('A 12 × 34 matrix', 1, allocate)).toThrow(
      /12 × 34 matrix.*memory/,
    );
  });
});
