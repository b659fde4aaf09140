import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

async function run(objective, x0, options) {
  const result = await minimize(objective, x0, options);
  owned(result.x);
  return result;
}

const distanceTo = (target) => (x) => x.sub(target).square().sum();

function rosenbrock(point) {
  const [x, y] = tf.unstack(point);
  return x.sub(1).square().add(y.sub(x.square()).square().mul(100));
}

/** A quadratic with curvatures from 1 to 1e6, which takes thousands of iterations. */
function slowProblem() {
  const bends = (x) => x.slice(2).add(x.slice(0, 1998)).sub(x.slice(1, 1998).mul(2));
  return [(x) => bends(x).sub(1e-3).square().sum(), vector(range(2000, Math.sin))];
}

describe('variables', () => {
  test('a tensor keeps its shape, and x0 is left as it was', async () => {
    const x0 = owned(tf.zeros([2, 3]));
    const { x, converged } = await run(distanceTo(7), x0);
    expect(converged).toBe(true);
    expect(x.shape).toEqual([2, 3]);
    expectClose(x, Array(6).fill(7), 1e-5);
    expectClose(x0, Array(6).fill(0), 0);
  });

  test('an array may hold scalars, variables, empty and unused tensors', async () => {
    const x0 = owned([tf.scalar(0), tf.variable(vector([0, 0])), tf.zeros([0]), tf.tensor1d([5])]);
    const { x } = await run(([a, b]) => distanceTo(1)(a).add(distanceTo(2)(b)), x0);
    expect(x.map(({ shape }) => shape)).toEqual([[], [2], [0], [1]]);
    expectClose(
      x.flatMap((tensor) => [...tensor.dataSync()]),
      [1, 2, 2, 5],
      1e-5,
    );
  });

  test('a record comes back with its keys', async () => {
    const [t, y] = [vector([0, 1, 2, 3]), vector([1, 3, 5, 7])];
    const x0 = owned({ slope: tf.scalar(0), offset: tf.scalar(0) });
    const { x } = await run(({ slope, offset }) => distanceTo(y)(t.mul(slope).add(offset)), x0);
    expectClose(x.slope, [2], 1e-5);
    expectClose(x.offset, [1], 1e-5);
  });

  test('the result outlives x0 even when no step is taken', async () => {
    const x0 = tf.tensor1d([0]);
    const { x, iterations, converged } = await run(distanceTo(0), x0);
    x0.dispose();
    expect([iterations, converged, x.arraySync()]).toEqual([0, true, [0]]);
  });

  test('a supplied gradient is used in place of autodiff', async () => {
    const valueAndGradient = ({ w }) => {
      const [a] = w.dataSync();
      return {
        value: tf.scalar(Math.cosh(a - 2)),
        gradient: { w: tf.tensor1d([Math.sinh(a - 2)]) },
      };
    };
    const { x, converged } = await run({ valueAndGradient }, { w: vector([0]) });
    expect(converged).toBe(true);
    expectClose(x.w, [2], 1e-5);
  });
});

describe('stopping', () => {
  test.each(['strong-wolfe', 'wolfe'])('the %s search solves Rosenbrock', async (lineSearch) => {
    const { x, status } = await run(rosenbrock, vector([-1.2, 1]), { lineSearch });
    expect(status).toBe('converged');
    expectClose(x, [1, 1], 1e-4);
  });

  test.each([
    [{ gradientTolerance: 0.5 }, 0.5],
    [{ relativeGradientTolerance: 1e-3 }, 1e-3 * Math.hypot(215.6, 88)],
  ])('%o stops at the first point within it', async (options, tolerance) => {
    const norms = [];
    const onIteration = ({ gradientNorm }) => norms.push(gradientNorm);
    const result = await run(rosenbrock, vector([-1.2, 1]), { ...options, onIteration });
    expect(result.status).toBe('converged');
    expect(norms.findIndex((norm) => norm <= tolerance)).toBe(result.iterations - 1);
  });

  test.each([
    [{ maxIterations: 3 }, { status: 'max-iterations', iterations: 3 }],
    [{ maxIterations: 0 }, { status: 'max-iterations', functionEvaluations: 1 }],
    [{ maxEvaluations: 6 }, { status: 'max-evaluations', functionEvaluations: 6 }],
    [{ maxSeconds: 0 }, { status: 'max-time', iterations: 0 }],
    [{ signal: AbortSignal.abort() }, { status: 'aborted', iterations: 0 }],
  ])('%o ends the run, with the value at x', async (options, expected) => {
    const result = await run(rosenbrock, vector([-1.2, 1]), { ...options, precision: 'float32' });
    expect(result).toMatchObject({ ...expected, converged: false });
    expect(result.value).toBe(tf.tidy(() => rosenbrock(result.x).arraySync()));

    const precise = await run(rosenbrock, vector([-1.2, 1]), options);
    const [x, y] = precise.values;
    expect(precise).toMatchObject({ ...expected, converged: false });
    expect(precise.value).toBeCloseTo((x - 1) ** 2 + 100 * (y - x * x) ** 2, 12);
  });

  test('an abort from a timer arrives during a long run', async () => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 1);
    const { status } = await run(...slowProblem(), { signal: controller.signal });
    expect(status).toBe('aborted');
  });
});

test('the tensor count is flat over a thousand iterations', async () => {
  const counts = new Set();
  // The pairs have filled their memory by then.
  const onIteration = ({ iteration }) => iteration > 100 && counts.add(tf.memory().numTensors);
  const { iterations } = await run(...slowProblem(), { maxIterations: 1000, onIteration });
  expect(iterations).toBe(1000);
  expect(counts.size).toBe(1);
});

test('every step taken on Rosenbrock meets the strong Wolfe conditions', async () => {
  const [delta, sigma] = [0.01, 0.1];
  const trials = [];
  const valueAndGradient = (x) => {
    const { value, grad } = tf.valueAndGrad(rosenbrock)(x);
    trials.push({ x: x.arraySync(), value: value.arraySync(), gradient: grad.arraySync() });
    return { value, gradient: grad };
  };
  const path = [];
  const onIteration = ({ value }) => path.push(trials.findLast((trial) => trial.value === value));
  const options = { delta, sigma, gradientTolerance: 0.05, onIteration };
  await run({ valueAndGradient }, vector([-1.2, 1]), options);
  expect(path.length).toBeGreaterThan(10);
  for (const [index, to] of path.entries()) {
    const from = path[index - 1] ?? trials[0];
    const slope = ({ gradient }) =>
      gradient[0] * (to.x[0] - from.x[0]) + gradient[1] * (to.x[1] - from.x[1]);
    expect(to.value).toBeLessThanOrEqual(from.value + delta * slope(from));
    // The step is rebuilt from rounded points, hence the slack.
    expect(Math.abs(slope(to))).toBeLessThanOrEqual(-1.05 * sigma * slope(from));
  }
});

describe('misuse', () => {
  const disposed = () => {
    const tensor = tf.scalar(1);
    tensor.dispose();
    return tensor;
  };
  const supplying = (gradient) => ({ valueAndGradient: (x) => ({ value: x.sum(), gradient }) });

  test.each([
    [/must be a scalar, but has shape \[2\]/, (x0) => minimize((x) => x.square(), x0)],
    [/must be a tensor, but got 3/, (x0) => minimize(() => 3, x0)],
    [/is a promise/, (x0) => minimize(async (x) => x.sum(), x0)],
    [/does not depend on x/, (x0) => minimize(() => x0.square().sum(), x0)],
    [/objective must be a function/, (x0) => minimize(x0, x0)],
    [/x0\.w has been disposed/, () => minimize(distanceTo(0), { w: disposed() })],
    [/x0\[0\] must be a tensor/, () => minimize(distanceTo(0), [1, 2])],
    [/x0 holds no numbers/, () => minimize(distanceTo(0), {})],
    [/gradient must have shape \[2\]/, (x0) => minimize(supplying(vector([1])), x0)],
    [/Unknown option 'maxIter'/, (x0) => minimize(rosenbrock, x0, { maxIter: 5 })],
    [/'m' must be a number strictly/, (x0) => minimize(rosenbrock, x0, { m: 1 })],
    [/'maxIterations' must be a whole/, (x0) => minimize(rosenbrock, x0, { maxIterations: NaN })],
    [/'delta' .* below 'sigma'/, (x0) => minimize(rosenbrock, x0, { delta: 0.5, sigma: 0.2 })],
  ])('is named: %s', async (message, misuse) => {
    const x0 = vector([1, 2]);
    await expect(misuse(x0)).rejects.toThrow(message);
    expectClose(x0, [1, 2], 0);
  });

  test.each(['forward', 'backward', 'callback'])(
    'a throw in the %s leaks nothing',
    async (place) => {
      let calls = 0;
      const maybeFail = (here) => {
        if (here === place && ++calls === 4) throw new Error('mine');
      };
      const tap = tf.customGrad((x) => ({
        value: x.clone(),
        gradFunc: (upstream) => {
          maybeFail('backward');
          return upstream.clone();
        },
      }));
      const objective = (x) => {
        const value = rosenbrock(tap(x));
        maybeFail('forward');
        return value;
      };
      const options = { onIteration: () => maybeFail('callback') };
      await expect(minimize(objective, vector([-1.2, 1]), options)).rejects.toThrow('mine');
    },
  );
});
