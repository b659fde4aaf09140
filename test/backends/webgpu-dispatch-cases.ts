// What a run asks of a WebGPU device. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import type { Meter } from '../../bench/device/backends/meter.js';
import { steadyState } from '../../bench/device/backends/steady-state.js';
import { activeGpu } from '../../src/device/webgpu/index.js';
import { shader } from '../../src/device/webgpu/shader.js';
import { assert, range } from '../device/contract-support.js';
import { counted } from './webgpu-support.js';
import { wave } from './wgsl-support.js';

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

  async 'takes at most 10 dispatches an evaluation of a stencil with pairs, and 11 with the final check'(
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
        const { result, launches } = await counted(meter, () =>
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
      const { traffic, evaluations } = await steadyState(meter, async (options) => {
        (await minimize(objective, noisy, { ...options, maxIterations: 10 })).x.dispose();
      });
      noisy.dispose();
      const steady = traffic.launches / evaluations;
      const counts = JSON.stringify({ plain, withPairs, steady });
      assert(plain.each <= 9 && steady <= 10 && withPairs.each <= 11, counts);
      assert(withPairs.launches < plain.launches, counts);
    }
  },
};
