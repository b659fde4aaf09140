import type * as tf from '@tensorflow/tfjs';
import type { Sum } from '../../src/core/vector-space.js';
import {
  assertClose,
  type Checks,
  filled,
  type MakeVector,
  randomEntries,
  range,
  SIZES,
  seededRandom,
  type TensorDevice,
  take,
} from './contract-support.js';

const OVER_A_MILLION = 1_048_583;

type HostSum = [kind: Sum<unknown>['kind'], a: Float32Array, b?: Float32Array];

async function checkCombine(
  kernels: TensorDevice,
  vector: MakeVector,
  terms: [number, Float32Array][],
) {
  const expected = new Float64Array(terms[0][1].length);
  const magnitudes = new Float64Array(expected.length);
  for (const [coefficient, entries] of terms) {
    for (let i = 0; i < entries.length; i++) {
      expected[i] += coefficient * entries[i];
      magnitudes[i] += Math.abs(coefficient * entries[i]);
    }
  }
  const result = kernels.combine(terms.map(([c, entries]) => [c, vector(entries)] as const));
  const tolerance = (i: number) => (terms.length + 3) * 2 ** -24 * magnitudes[i];
  assertClose(`${terms.length} terms`, await take(kernels, result), expected, tolerance);
}

async function checkSums(kernels: TensorDevice, vector: MakeVector, sums: HostSum[]) {
  const expected = new Float64Array(sums.length);
  const magnitudes = new Float64Array(sums.length);
  for (const [index, [kind, a, b]] of sums.entries()) {
    for (let i = 0; i < a.length; i++) {
      const term = b ? a[i] * b[i] : a[i];
      expected[index] += kind === 'absolute-dot' ? Math.abs(term) : term;
      magnitudes[index] += Math.abs(term);
    }
  }
  // One tensor an array, so that kernels see the same vector where the case repeats one.
  const tensors = new Map<Float32Array, tf.Tensor>();
  const shared = (entries: Float32Array) => {
    const tensor = tensors.get(entries) ?? vector(entries);
    tensors.set(entries, tensor);
    return tensor;
  };
  const reading = kernels.reduce(
    sums.map(([kind, a, b = a]) =>
      kind === 'total' ? { kind, a: shared(a) } : { kind, a: shared(a), b: shared(b) },
    ),
  );
  assertClose('sums', await reading.read(), expected, (i) => 1e-6 * magnitudes[i]);
}

const everySum = (a: Float32Array, b: Float32Array): HostSum[] => [
  ['total', a],
  ['dot', a, a],
  ['dot', a, b],
  ['absolute-dot', a, b],
];

export const vectorChecks: Checks = {
  async 'combines vectors of awkward sizes'(kernels, vector) {
    for (const size of [...SIZES, OVER_A_MILLION]) {
      await checkCombine(kernels, vector, [
        [1, randomEntries(size, 1)],
        [-0.37, randomEntries(size, 2)],
      ]);
    }
  },

  async 'combines any number of terms'(kernels, vector) {
    for (const count of [1, 2, 3, 4, 5, 8, 9, 41]) {
      const terms = range(count).map((k): [number, Float32Array] => [
        (k - 2) / 3,
        randomEntries(131, k),
      ]);
      await checkCombine(kernels, vector, terms);
    }
  },

  async 'combines huge entries with tiny coefficients, and the reverse'(kernels, vector) {
    await checkCombine(kernels, vector, [
      [1e-30, randomEntries(37, 1, 1e30)],
      [-1e30, randomEntries(37, 2, 1e-30)],
    ]);
  },

  async 'keeps NaN and infinity to their own places in a combination'(kernels, vector) {
    await checkCombine(kernels, vector, [
      [2, Float32Array.of(1, NaN, 3, Infinity, 5, 6)],
      [-1, Float32Array.of(1, 2, 3, 4, 5, -Infinity)],
    ]);
  },

  async 'multiplies elementwise at awkward sizes'(kernels, vector) {
    for (const size of [...SIZES, OVER_A_MILLION]) {
      const [a, b] = [randomEntries(size, 1), randomEntries(size, 2)];
      const expected = new Float64Array(size).map((_, i) => a[i] * b[i]);
      const actual = await take(kernels, kernels.multiply(vector(a), vector(b)));
      assertClose('product', actual, expected, (i) => 2 ** -23 * Math.abs(expected[i]));
    }
  },

  async 'returns many sums of mixed lengths in order'(kernels, vector) {
    const sums = SIZES.flatMap((n) => everySum(randomEntries(n, n), randomEntries(n, n + 1)));
    await checkSums(kernels, vector, sums);
  },

  async 'returns every inner product among many vectors'(kernels, vector) {
    const vectors = range(12).map((seed) => randomEntries(131, seed));
    const sums = vectors.flatMap((a, i) => vectors.slice(i).map((b): HostSum => ['dot', a, b]));
    await checkSums(kernels, vector, sums);
  },

  async 'sums over a million entries'(kernels, vector) {
    const [a, b] = [randomEntries(OVER_A_MILLION, 1), randomEntries(OVER_A_MILLION, 2)];
    await checkSums(kernels, vector, everySum(a, b));
  },

  async 'sums a million times 0.1 without drift'(kernels, vector) {
    await checkSums(kernels, vector, everySum(filled(1e6, 0.1), filled(1e6, -1)));
  },

  async 'keeps small terms that follow a large one'(kernels, vector) {
    const a = filled(100_003, 5e-8);
    a[0] = 1;
    await checkSums(kernels, vector, everySum(a, filled(a.length, 1)));
  },

  async 'sums zeros to exactly zero'(kernels, vector) {
    await checkSums(kernels, vector, everySum(filled(37, 0), filled(37, 1e30)));
  },

  async "sums products that leave float32's range"(kernels, vector) {
    const scales = [1e-30, 1e-21, 1, 1e19, 1e30];
    const sums = scales.flatMap((first) =>
      scales.flatMap((second) =>
        everySum(randomEntries(1031, 1, first), randomEntries(1031, 2, second)),
      ),
    );
    await checkSums(kernels, vector, sums);
  },

  async 'sums vectors whose largest entries never meet'(kernels, vector) {
    const random = seededRandom(3);
    const spread = new Float32Array(1031).map(() => 10 ** (60 * random() - 30));
    const reciprocals = spread.map((x) => 1 / x);
    await checkSums(kernels, vector, [
      ...everySum(Float32Array.of(1e30, 1e-30), Float32Array.of(1e-30, 1e30)),
      ...everySum(Float32Array.of(1e30, 1e-30, 0), Float32Array.of(0, -1e-30, 1e30)),
      ...everySum(spread, reciprocals),
    ]);
  },

  async 'lets NaN and infinity spoil their own sums and no other'(kernels, vector) {
    const clean = randomEntries(2053, 1);
    for (const poison of [NaN, Infinity, -Infinity]) {
      for (const position of [0, 1030, 2052]) {
        const spoiled = clean.slice();
        spoiled[position] = poison;
        await checkSums(kernels, vector, [
          ...everySum(spoiled, clean),
          ...everySum(clean, spoiled),
          ['dot', spoiled, filled(clean.length, 0)],
        ]);
      }
    }
  },
};
