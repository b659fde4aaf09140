// What a run asks of a WebGPU device. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { type Meter, Traffic } from '../../bench/device/backends/meter.js';
import { activeDevice } from '../../src/device/index.js';
import { activeGpu } from '../../src/device/webgpu/index.js';
import { shader } from '../../src/device/webgpu/shader.js';
import { assert, range } from '../device/contract-support.js';
import { assertNear, wave } from './wgsl-support.js';

async function countLaunches<T>(meter: Meter, work: () => Promise<T>) {
  const traffic = new Traffic();
  const stops = meter(traffic);
  try {
    return { result: await work(), launches: traffic.launches };
  } finally {
    for (const stop of stops.reverse()) stop();
  }
}

/** An image's differences along a step, in the first `rows` and `columns`. */
const differences = (u: tf.Tensor, step: number[], rows: number, columns: number) =>
  u.slice(step, [rows, columns]).sub(u.slice([0, 0], [rows, columns]));
const sumOfRoots = (squares: tf.Tensor) => squares.add(1e-2).sqrt().sum();

/** Two smoothed forms of total variation. */
function isotropic(u: tf.Tensor) {
  const along = (step: number[]) => differences(u, step, u.shape[0] - 1, u.shape[1] - 1).square();
  return sumOfRoots(along([1, 0]).add(along([0, 1])));
}

function anisotropic(u: tf.Tensor) {
  const along = (step: number[]) =>
    differences(u, step, u.shape[0] - step[0], u.shape[1] - step[1]).square();
  return sumOfRoots(along([1, 0])).add(sumOfRoots(along([0, 1])));
}

export const dispatchChecks: Record<string, (meter: Meter) => Promise<void>> = {
  async 'keeps the pipelines used last, and no more than a bounded number'() {
    const gpu = activeGpu();
    const pipeline = (k: number) =>
      gpu.pipelineFor(
        shader({ inputs: {}, outputs: {}, code: `fn run(thread: u32) { _ = ${k}; }` }),
      );
    const [stale, fresh] = [pipeline(0), pipeline(1)];
    for (const k of range(300))
      assert(pipeline(k + 2) !== pipeline(1), 'two shaders share a pipeline');
    assert(pipeline(1) === fresh, 'a pipeline in use was dropped');
    assert(pipeline(0) !== stale, 'an old pipeline was kept');
  },

  async 'takes all inner products of the vectors that it can bind in one dispatch'(meter) {
    const size = 10_007;
    const vectors = range(activeGpu().maxInputs).map((k) =>
      tf.tensor1d(new Float32Array(size).fill(k)),
    );
    const pairs = range(vectors.length).flatMap((i) =>
      range(Math.min(i + 1, 7)).map((j) => [i, j]),
    );
    const sums = pairs.map(([i, j]) => ({ kind: 'dot', a: vectors[i], b: vectors[j] }) as const);
    const { result, launches } = await countLaunches(meter, () =>
      activeDevice().reduce(sums).read(),
    );
    tf.dispose(vectors);
    assertNear(
      (at) => `product ${pairs[at]}`,
      result,
      pairs.map(([i, j]) => i * j * size),
    );
    assert(launches === 1, `${launches} dispatches`);
  },

  async 'takes at most 10 dispatches an evaluation of a stencil, and with pairs about as many in all'(
    meter,
  ) {
    for (const [variation, shape] of [
      [isotropic, [24, 31]],
      [isotropic, [70, 91]],
      [anisotropic, [67, 80]],
    ] as const) {
      const noisy = tf.tensor(wave(shape[0] * shape[1]), [...shape]);
      const objective = (u: tf.Tensor) => u.sub(noisy).square().sum().add(variation(u).mul(0.4));
      const run = async (options) => {
        const { result, launches } = await countLaunches(meter, () =>
          minimize(objective, noisy, options),
        );
        const { status, plan, functionEvaluations, x } = result;
        x.dispose();
        assert(
          status === 'converged' && plan.compiled === 'wgsl',
          `${status}, ${JSON.stringify(plan)}`,
        );
        return { launches, each: launches / functionEvaluations };
      };
      const [plain, withPairs] = [await run({ memory: 0 }), await run({})];
      noisy.dispose();
      const counts = JSON.stringify({ plain, withPairs });
      assert(plain.each <= 10, counts);
      // What pairs add depends on how many buffers the adapter lets a shader bind.
      assert(withPairs.each <= 15 && withPairs.launches <= 1.1 * plain.launches, counts);
    }
  },
};
