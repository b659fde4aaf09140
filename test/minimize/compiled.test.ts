// What compiling adds to `minimize`: the plan, float64, cached products and bounded caches.
import * as tf from '@tensorflow/tfjs';
import { fitModel, minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { MAX_MODULES, WorkerPool } from '../../src/device/wasm/worker-pool.js';
import { range } from '../fixtures/numbers.js';
import { syntheticText } from '../fixtures/synthetic.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

async function run(objective, x0, options?) {
  const result = await minimize(objective, x0, options);
  owned(result.x);
  return result;
}

const zeros = (...shape) => owned(tf.zeros(shape));
const normal = (seed, ...shape) => owned(tf.randomNormal(shape, 0, 1, 'float32', seed));
/** Its minimum is at ln 2 and ln 5. */
const poisson = (x) =>
  x
    .exp()
    .sub(x.mul([2, 5]))
    .sum();
const LOGS = [Math.log(2), Math.log(5)];

describe('the plan', () => {
  test('shows a separable value and its gradient as one kernel', async () => {
    const target = normal(1, 5000);
    const { plan } = await run((x) => x.sub(target).pow(4).add(x.exp()).sum(), zeros(5000));
    expect(plan).toMatchObject({
      device: 'wasm',
      precision: 'float32',
      compiled: 'wasm',
      kernels: 1,
      uncompiled: [],
    });
  });

  test('says when nothing was compiled', async () => {
    const { x, plan } = await run(poisson, zeros(2), { compile: false });
    expect(plan).toMatchObject({ compiled: false, precision: 'float32' });
    expectClose(x, LOGS, 1e-4);
  });

  test('names an op that ran on tfjs, and why', async () => {
    const f = (x) => poisson(x).add(tf.unique(x).indices.cast('float32').sum().mul(0));
    const { x, plan } = await run(f, zeros(2));
    expect(plan.uncompiled).toEqual([{ op: 'Unique', reason: 'it has no compiled form' }]);
    expectClose(x, LOGS, 1e-4);
  });
});

describe('precision', () => {
  test.each(['wasm', 'cpu'])('float64 gives all the digits on %s', async (backend) => {
    await tf.setBackend(backend);
    try {
      const { x, values, plan } = await run(poisson, zeros(2), { precision: 'float64' });
      expect([plan.precision, x.dtype]).toEqual(['float64', 'float32']);
      expectClose(values, LOGS, 1e-10);
    } finally {
      await tf.setBackend('wasm');
    }
  });

  test('float64 holds at any size, where the default is float32', async () => {
    const counts = range(100_000, (i) => 1 + (i % 7));
    const data = vector(counts);
    const f = (x) => x.exp().sub(x.mul(data)).sum();
    const { values } = await run(f, zeros(100_000), { precision: 'float64' });
    expectClose(values, counts.map(Math.log), 1e-8);
    expect((await run(f, zeros(100_000))).values).toBeUndefined();
  });

  test('the default sees past an offset that swallows the objective in float32', async () => {
    const { x, plan } = await run((x) => x.add(1e7).sub(1e7).sub(0.3).square().sum(), zeros(1));
    expect(plan.precision).toBe('float64');
    expectClose(x, [0.3], 1e-6);
  });

  test('float64 is refused, with the cause, where it cannot be had', async () => {
    const convolved = (x) =>
      tf
        .conv2d(x, tf.ones([2, 2, 1, 1]), 1, 'same')
        .square()
        .sum();
    const x0 = normal(1, 2, 2, 1);
    await expect(run(convolved, x0, { precision: 'float64' })).rejects.toThrow(
      /Conv2D.*no float64 form/,
    );
    await expect(run(poisson, zeros(2), { precision: 'float64', compile: false })).rejects.toThrow(
      /compile: false/,
    );
    await expect(run(poisson, zeros(2), { precision: 'double' })).rejects.toThrow(/'precision'/);
  });
});

describe("compile: 'once'", () => {
  test.each(['float32', 'float64'])('calls the objective once, in %s', async (precision) => {
    let calls = 0;
    const counted = (x) => {
      calls++;
      return poisson(x);
    };
    const { x } = await run(counted, zeros(2), { compile: 'once', precision });
    expect(calls).toBe(1);
    expectClose(x, LOGS, 1e-4);
  });

  test('goes on calling one that reads x', async () => {
    const branching = (x) =>
      (x.dataSync()[0] < 1 ? x.sub(3).square() : x.sub(3).square().mul(2).sub(4)).sum();
    expectClose((await run(branching, zeros(1), { compile: 'once' })).x, [3], 1e-4);
  });

  test('trains a model along the same path, in one call of its loss', async () => {
    const [xs, ys] = [normal(1, 40, 3), normal(2, 40, 1)];
    const train = async (compile) => {
      const kernelInitializer = tf.initializers.glorotNormal({ seed: 1 });
      const layer = tf.layers.dense({
        inputShape: [3],
        units: 1,
        activation: 'tanh',
        kernelInitializer,
      });
      let calls = 0;
      const loss = (targets, predictions) => {
        calls++;
        return tf.metrics.meanSquaredError(targets, predictions);
      };
      const { history } = await fitModel(owned(tf.sequential({ layers: [layer] })), xs, ys, {
        loss,
        compile,
        maxIterations: 5,
      });
      return { history, calls };
    };
    const [each, once] = [await train('auto'), await train('once')];
    expect([once.history, once.calls]).toEqual([each.history, 1]);
  });
});

describe('an objective in which x meets a constant matrix', () => {
  const ridge = (w) => w.square().sum().mul(1e-3);
  const PROBLEMS = {
    'a dense product with an intercept': () => {
      const [X, y] = [normal(1, 2000, 200), normal(2, 2000, 1)];
      const f = ({ w, b }) => X.matMul(w).add(b).sub(y).square().mean().add(ridge(w));
      return [f, { w: zeros(200, 1), b: zeros() }];
    },
    'a transposed product of several columns': () => {
      const [X, y] = [normal(1, 300, 1500), normal(2, 3, 1500)];
      return [
        (w) => tf.matMul(w.mul(0.5), X, true).sub(y).square().add(1).sqrt().mean().add(ridge(w)),
        zeros(300, 3),
      ];
    },
    'a sparse product': () => {
      const { csr, labels } = syntheticText(1009, 5003, 60);
      const X = owned(SparseMatrix.fromCSR(csr));
      const signs = vector(Array.from(labels, (label) => 1 - 2 * label));
      return [
        (w) => sparseMatMul(X, w).mul(signs).softplus().mean().add(ridge(w)),
        zeros(csr.columns),
      ];
    },
  };

  test.each(Object.keys(PROBLEMS))('searches along cached products: %s', async (name) => {
    const [f, x0] = PROBLEMS[name]();
    const [cached, plain] = [await run(f, x0), await run(f, x0, { compile: false })];
    expect([cached.plan.cachedProducts, cached.status]).toEqual([true, 'converged']);
    expect(cached.gradientEvaluations).toBeLessThan(cached.functionEvaluations);
    expect(Math.abs(cached.value / plain.value - 1)).toBeLessThan(2e-6);
    expect(Math.abs(cached.value / tf.tidy(() => f(cached.x).arraySync()) - 1)).toBeLessThan(1e-5);
  });

  test('follows a matrix that the caller replaces during the run', async () => {
    const X = owned(tf.variable(normal(1, 2000, 200)));
    const [later, y] = [normal(3, 2000, 200), normal(2, 2000, 1)];
    const f = (w) => X.matMul(w).sub(y).square().mean();
    const onIteration = ({ iteration }) => {
      if (iteration === 1) tf.tidy(() => X.assign(later.mul(1e-3).add(X)));
    };
    const { value, x } = await run(f, zeros(200, 1), { onIteration });
    expect(Math.abs(value / tf.tidy(() => f(x).arraySync()) - 1)).toBeLessThan(1e-5);
  });
});

test('the cache of generated modules is bounded, and keeps the latest', () => {
  const pool = new WorkerPool(new WebAssembly.Memory({ initial: 1 }));
  // An empty module with a custom section of three bytes.
  const binary = (n) => Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 0, 3, 0, n >> 7, n & 127);
  const loaded = range(MAX_MODULES + 1, (n) => pool.load(binary(n)));
  expect(pool.load(binary(MAX_MODULES))).toBe(loaded[MAX_MODULES]);
  expect(pool.load(binary(0))).not.toBe(loaded[0]);
});
