// Counts the draws of vector operations, and checks their results against loops. Runs in a page.
import * as tf from '@tensorflow/tfjs';
import { Traffic, watch } from '../../bench/device/backends/meter.js';
import { meter } from '../../bench/device/backends/meters/webgl.js';
import type { Formula } from '../../src/core/formula.js';
import { activeDevice } from '../../src/device/index.js';
import type { WebglBackend } from '../../src/device/webgl/internals.js';
import { assertClose, randomEntries, range } from '../device/contract-support.js';

const context = () => (tf.backend() as WebglBackend).gpgpu.gl;
const sumOver = (count: number, term: (k: number) => number) =>
  range(count).reduce((sum, k) => sum + term(k), 0);

async function counted<T>(work: () => T): Promise<[Awaited<T>, number]> {
  const traffic = new Traffic();
  const stops = meter(traffic);
  const result = await work();
  for (const stop of stops) stop();
  return [result, traffic.launches];
}

/** What L-BFGS asks for: two vectors times each of the pairs', and a combination of them all. */
export async function drawsForPairs(pairs: number, size: number) {
  const device = activeDevice();
  const entries = range(2 * pairs + 2).map((seed) => randomEntries(size, seed + 1));
  const vectors = entries.map(device.upload);
  const products = [0, 1].flatMap((a) => range(2 * pairs).map((k) => [a, k + 2]));
  const [sums, reduce] = await counted(() =>
    device.reduce(products.map(([a, b]) => ({ kind: 'dot', a: vectors[a], b: vectors[b] }))).read(),
  );
  const dots = products.map(([a, b]) => sumOver(size, (i) => entries[a][i] * entries[b][i]));
  assertClose('sums', sums, dots, () => 1e-6 * size);
  const [total, combine] = await counted(() =>
    device.combine(vectors.slice(1).map((vector, k) => [k - 7, vector])),
  );
  const totals = range(size).map((i) => sumOver(2 * pairs + 1, (k) => (k - 7) * entries[k + 1][i]));
  assertClose('combination', await total.data(), totals, () => 1e-3);
  const gl = context();
  return { units: Math.min(32, gl.getParameter(gl.MAX_TEXTURE_IMAGE_UNITS)), reduce, combine };
}

interface FormulaCase {
  sizes: number[];
  draws: number;
  build(graph: Parameters<Formula['build']>[0], ...vectors);
  /** Entry i of the result. */
  entry(i: number, ...vectors: Float32Array[]): number;
}

export const FORMULAS: Record<string, FormulaCase> = {
  'rows plus the tail of a vector': {
    sizes: [301 * 3, 50],
    draws: 1,
    build: (g, z, x) => g.map('add', g.reshape(z, [301, 3]), g.narrow(x, 0, 47, 3)),
    entry: (i, z, x) => z[i] + x[47 + (i % 3)],
  },
  'a vector joined to column sums': {
    sizes: [47, 301 * 3],
    draws: 3,
    build: (g, w, r) =>
      g.concat([g.map('neg', w), g.reshape(g.reduce('add', g.reshape(r, [301, 3]), [0]), [3])], 0),
    entry: (i, w, r) => (i < 47 ? -w[i] : sumOver(301, (row) => r[3 * row + i - 47])),
  },
  'a long sum of squares': {
    sizes: [16_411],
    draws: 3,
    build: (g, v) => g.total(g.map('mul', v, v)),
    entry: (_, v) => sumOver(v.length, (k) => v[k] ** 2),
  },
  'three blocks side by side': {
    sizes: [10, 15, 5],
    draws: 1,
    build: (g, ...blocks) =>
      g.concat(
        blocks.map((x) => g.reshape(x, [5, x.size / 5])),
        1,
      ),
    entry: (i, a, b, c) => {
      const [row, at] = [Math.floor(i / 6), i % 6];
      return at < 2 ? a[2 * row + at] : at < 5 ? b[3 * row + at - 2] : c[row];
    },
  },
  'a reversed and strided block': {
    sizes: [7 * 9],
    draws: 1,
    build: (g, x) => g.slice(g.reshape(x, [7, 9]), [5, 1], [3, 4], [-2, 2]),
    entry: (i, x) => x[9 * (5 - 2 * Math.floor(i / 4)) + 1 + 2 * (i % 4)],
  },
  'maxima over the outer and inner axes': {
    sizes: [20 * 3 * 11],
    draws: 2,
    build: (g, x) => g.reduce('max', g.reshape(x, [20, 3, 11]), [0, 2]),
    entry: (i, x) => Math.max(...x.filter((_, at) => Math.floor(at / 11) % 3 === i)),
  },
  'a transposed matrix times two columns': {
    sizes: [9 * 4, 9 * 2],
    draws: 1,
    build: (g, m, x) => g.matmul(g.reshape(m, [1, 9, 4]), g.reshape(x, [1, 9, 2]), true),
    entry: (i, m, x) => sumOver(9, (k) => m[4 * k + (i >> 1)] * x[2 * k + (i % 2)]),
  },
  'roots and logarithms of either sign': {
    sizes: [40],
    draws: 1,
    build: (g, x) => {
      const whole = g.map('floor', g.map('mul', x, g.iota(40)));
      return g.concat([g.map('sqrt', whole), g.map('log', whole)], 0);
    },
    entry: (i, x) => (i < 40 ? Math.sqrt : Math.log)(Math.floor(x[i % 40] * (i % 40))),
  },
};

export async function drawsForFormula(key: string) {
  const { sizes, build, entry } = FORMULAS[key];
  const device = activeDevice();
  const entries = sizes.map((size, seed) => randomEntries(size, seed + 1));
  const formula: Formula = {
    key,
    build: (graph, nodes) => ({ vectors: [build(graph, ...nodes)] }),
  };
  const [{ vectors }, draws] = await counted(() =>
    device.compute(formula, entries.map(device.upload)),
  );
  const expected = range(vectors[0].size).map((i) => entry(i, ...entries));
  assertClose(key, await vectors[0].data(), expected, (i) => 1e-5 * (1 + Math.abs(expected[i])));
  return draws;
}

export function shadersForSizes(sizes: number[]) {
  const rotation: Formula = {
    key: 'rotation',
    build: (g, [x]) => ({
      vectors: [g.concat([g.narrow(x, 0, 3, x.size - 3), g.narrow(x, 0, 0, 3)], 0)],
    }),
  };
  return sizes.map((size) => {
    let shaders = 0;
    const stop = watch(context(), 'linkProgram', () => shaders++);
    activeDevice().compute(rotation, [tf.ones([size])]);
    stop();
    return shaders;
  });
}
