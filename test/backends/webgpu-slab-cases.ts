// More vectors than a shader can bind. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import type { Meter } from '../../bench/device/backends/meter.js';
import { activeDevice } from '../../src/device/index.js';
import { assert, assertClose, range, seededRandom, take } from '../device/contract-support.js';
import { counted, onMinimalDevice } from './webgpu-support.js';

/** Small whole numbers, so that every sum is exact. */
function wholeVector(size: number, seed: number) {
  const random = seededRandom(seed);
  const entries = new Float32Array(size).map(() => Math.floor(7 * random()) - 3);
  return { entries, tensor: tf.tensor1d(entries) };
}

type Vector = ReturnType<typeof wholeVector>;

const free = (vectors: Vector[]) => tf.dispose(vectors.map(({ tensor }) => tensor));
const bytesInUse = () => (tf.memory() as unknown as { numBytesInGPU: number }).numBytesInGPU;

async function checkCombination(meter: Meter, vectors: Vector[]) {
  const kernels = activeDevice();
  const { result, ...counts } = await counted(meter, () =>
    take(kernels, kernels.combine(vectors.map(({ tensor }, k) => [k + 1, tensor]))),
  );
  const expected = result.map((_, i) =>
    vectors.reduce((sum, { entries }, k) => sum + (k + 1) * entries[i], 0),
  );
  assertClose('the combination', result, expected, () => 0);
  return counts;
}

/** Each vector with the last one of its length. */
async function checkProducts(meter: Meter, vectors: Vector[]) {
  const pairs = vectors.map((a) => [a, vectors.findLast((b) => b.tensor.size === a.tensor.size)]);
  const sums = pairs.map(([a, b]) => ({ kind: 'dot', a: a.tensor, b: b.tensor }) as const);
  const { result, ...counts } = await counted(meter, () => activeDevice().reduce(sums).read());
  const expected = pairs.map(([a, b]) =>
    a.entries.reduce((sum, x, i) => sum + x * b.entries[i], 0),
  );
  assertClose('the products', result, expected, () => 0);
  return counts;
}

export const slabChecks: Record<string, (meter: Meter) => Promise<void>> = {
  'takes one dispatch, submit and map for 45 terms or 60 vectors, and copies a vector once': (
    meter,
  ) =>
    onMinimalDevice(async () => {
      const size = 9001;
      const window = range(45).map((k) => wholeVector(size, k));
      for (const round of range(4)) {
        const others = range(15).map((k) => wholeVector(1 + 13 * ((k + round) % 5), k));
        const steps = [
          await checkCombination(meter, window),
          await checkProducts(meter, [...others, ...window]),
        ];
        const report = JSON.stringify(steps);
        for (const { launches, submits, maps } of steps)
          assert(launches === 1 && submits === 1 && maps === 1, report);
        assert(round === 0 || steps[0].copied + steps[1].copied < 3 * size, report);
        free([...others, ...window.splice(0, 2)]);
        window.push(wholeVector(size, 100 + round), wholeVector(size, 200 + round));
      }
      free(window);
    }),

  async 'frees its copies of vectors, even while one of them lives on'(meter) {
    const survivor = wholeVector(20_011, 0);
    await checkProducts(meter, [survivor]);
    const before = bytesInUse();
    const vectors = range(30).map((k) => wholeVector(20_011, k + 1));
    await checkProducts(meter, [survivor, ...vectors]);
    assert(bytesInUse() > before + 1.5 * 4 * 30 * 20_011, 'nothing was copied');
    free(vectors);
    assert(bytesInUse() === before, `${bytesInUse() - before} bytes are still in use`);
    await checkProducts(meter, [survivor]);
    free([survivor]);
  },

  'spreads vectors over several slabs, and takes more dispatches once those are full': (meter) =>
    onMinimalDevice(
      async () => {
        const vectors = range(50).map((k) => wholeVector(1201, k));
        for (const check of [checkCombination, checkProducts]) {
          const [few, all] = [
            await check(meter, vectors.slice(0, 24)),
            await check(meter, vectors),
          ];
          assert(few.launches === 1 && all.launches > 1, JSON.stringify([few, all]));
        }
        free(vectors);
      },
      { maxStorageBufferBindingSize: 2 ** 15 },
    ),

  async 'combines more terms, and takes more sums, than one table holds'(meter) {
    const vectors = range(300).map((k) => wholeVector(5, k));
    await checkCombination(meter, vectors);
    await checkProducts(meter, vectors);
    free(vectors);
  },
};
