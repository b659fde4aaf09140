import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer, minimize } from 'tfjs-cg';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();
afterEach(() => vi.restoreAllMocks());

const create = (options = {}) => owned(new ConjugateGradientOptimizer(options));
const variable = (values, trainable = true) => owned(tf.variable(vector(values), trainable));
const read = (tensor) => [...tensor.dataSync()];
const bowl = (x, centre) => () => x.sub(centre).square().mul([1, 10]).sum();

function valley(x) {
  const [a, b] = tf.split(x, 2);
  return a.sub(1).square().add(b.sub(a.square()).square().mul(100)).sum();
}

function repeat(count, work) {
  for (let k = 0; k < count; k++) work(k);
}

describe('on plain variables', () => {
  it.each([{ memory: 0 }, { memory: 5 }, { memory: 0, method: 'hz', sigma: 0.3 }])(
    "follows minimize's path with %o",
    async (options) => {
      const [expected, actual] = [[], []];
      const result = await minimize(valley, vector([-1.2, 1]), {
        ...options,
        precision: 'float32',
        maxIterations: 15,
        onIteration: ({ value }) => expected.push(value),
      });
      const x = variable([-1.2, 1]);
      const optimizer = create({ ...options, onIteration: ({ value }) => actual.push(value) });
      repeat(15, () => optimizer.minimize(() => valley(x)));
      expect(actual).toEqual(expected);
      expect(read(x)).toEqual(read(owned(result.x)));
    },
  );

  it('returns the cost from before the step, inside or outside tidy', () => {
    const x = variable([0, 0]);
    const optimizer = create({ memory: 0 });
    const cost = owned(tf.tidy(() => optimizer.minimize(bowl(x, 1), true)));
    expect([cost.shape, read(cost)]).toEqual([[], [11]]);
    expect(optimizer.minimize(bowl(x, 1))).toBeNull();
    expectClose(x, [1, 1], 1e-5);
  });

  it('costs one evaluation a call once converged, and stays put', () => {
    const x = variable([-1.2, 1]);
    const f = vi.fn(() => valley(x));
    const optimizer = create();
    repeat(100, () => optimizer.minimize(f));
    expect(optimizer.status).toBe('converged');
    expectClose(x, [1, 1], 1e-3);
    const [found, tensors] = [read(x), tf.memory().numTensors];
    f.mockClear();
    repeat(10, () => optimizer.minimize(f));
    expect([f.mock.calls.length, read(x), tf.memory().numTensors]).toEqual([10, found, tensors]);
  });

  it('leaves unrelated, frozen and unlisted variables alone', () => {
    const [x, unlisted] = [variable([0, 0]), variable([2, 2])];
    const frozen = variable([1, 1], false);
    const unrelated = variable([NaN, -0]);
    const optimizer = create();
    repeat(20, () => optimizer.minimize(bowl(x, frozen)));
    expectClose(x, [1, 1], 1e-4);
    repeat(20, () => optimizer.minimize(bowl(x, unlisted), false, [x, x, frozen]));
    expectClose(x, [2, 2], 1e-4);
    expect([frozen, unlisted, unrelated].flatMap(read)).toEqual([1, 1, 2, 2, NaN, -0]);
  });

  it('follows an assignment, another varList and another backend', async () => {
    const [x, y] = [variable([0, 0]), variable([5, 7])];
    const optimizer = create({ memory: 0 });
    const solve = (list) => repeat(3, () => optimizer.minimize(bowl(x, y), false, list));
    solve([x]);
    x.assign(vector([-3, 2]));
    solve([x]);
    expectClose(x, [5, 7], 1e-4);
    x.assign(vector([1, 2]));
    solve([y]);
    expectClose(y, [1, 2], 1e-4);
    y.assign(vector([9, 9]));
    optimizer.minimize(bowl(x, y), false, [y]);
    await tf.setBackend('cpu');
    try {
      solve([y]);
    } finally {
      await tf.setBackend('wasm');
    }
    expectClose(y, [1, 2], 1e-4);
  });

  it('takes stochastic steps on a changing objective, and solves it exactly once it settles', () => {
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    const x = variable([0, 0]);
    const optimizer = create({ memory: 0 });
    repeat(300, (k) => optimizer.minimize(bowl(x, [1, 6, 2][k % 3])));
    expectClose(x, [3, 3], 0.3);
    expect(console.warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/memory unused/));
    repeat(5, () => optimizer.minimize(bowl(x, -4)));
    expectClose(x, [-4, -4], 1e-4);
  });

  it('takes stochastic steps also when the variables are clipped after every step', () => {
    const x = variable([0, 0]);
    const optimizer = create();
    repeat(300, (k) => {
      optimizer.minimize(bowl(x, [1, 6, 2][k % 3]));
      tf.tidy(() => x.assign(x.clipByValue(-9, 9)));
    });
    expectClose(x, [3, 3], 0.3);
  });

  it.each([1, 1e-30])('undoes a first step that ran off on its batch (scale %d)', (scale) => {
    const x = variable([0]);
    const optimizer = create();
    optimizer.minimize(() => x.neg().sum());
    expect(optimizer.status).toBe('unbounded');
    optimizer.minimize(() => x.mul(scale).square().sum());
    expect(read(x)).toEqual([0]);
  });

  it('solves a quadratic in one step with its exact preconditioner', () => {
    const x = variable([0, 0]);
    create({ preconditioner: [vector([1, 0.1])], memory: 0 }).minimize(bowl(x, 3), false, [x]);
    expectClose(x, [3, 3], 1e-5);
  });
});

describe('stopping', () => {
  it.each([
    [{ maxIterations: 3 }, 'max-iterations'],
    [{ maxEvaluations: 8 }, 'max-evaluations'],
    [{ maxSeconds: 0 }, 'max-time'],
    [{ gradientTolerance: 5 }, 'converged'],
    [{ relativeGradientTolerance: 0.05 }, 'converged'],
  ])('rests at the last accepted point with %o', (options, status) => {
    const x = variable([-1.2, 1]);
    let accepted = read(x);
    const optimizer = create({ ...options, onIteration: () => (accepted = read(x)) });
    repeat(30, () => optimizer.minimize(() => valley(x)));
    expect([optimizer.status, read(x)]).toEqual([status, accepted]);
    expect(optimizer.iterations).toBeLessThanOrEqual(options.maxIterations ?? 7);
  });

  describe.each([
    ['steady', () => 0],
    ['changing', (call) => call % 2],
  ])('on a %s objective', (_, offset) => {
    it.each(['throw', 'abort', 'NaN'])('survives %s in mid-step', (fault) => {
      const x = variable([-1.2, 1]);
      const controller = new AbortController();
      const optimizer = create({ signal: controller.signal });
      repeat(5, (call) => optimizer.minimize(() => valley(x).add(offset(call))));
      const before = read(x);
      let evaluations = 0;
      const faulty = () => {
        const value = valley(x).add(offset(5));
        if (evaluations++ === 0) return value;
        if (fault === 'throw') throw new Error('broken');
        if (fault === 'abort') controller.abort();
        return value.mul(NaN);
      };
      if (fault === 'throw') expect(() => optimizer.minimize(faulty)).toThrow('broken');
      else optimizer.minimize(faulty);
      expect(optimizer.status === 'aborted').toBe(fault === 'abort');
      expect(read(x)).toEqual(before);
      optimizer.signal = undefined;
      repeat(100, () => optimizer.minimize(() => valley(x)));
      expectClose(x, [1, 1], 1e-3);
    });
  });

  it('skips a call whose loss is NaN', () => {
    const x = variable([0.1, 0.2]);
    const [optimizer, before] = [create(), read(x)];
    expect(read(owned(optimizer.minimize(bowl(x, NaN), true)))).toEqual([NaN]);
    expect([optimizer.status, read(x)]).toEqual(['non-finite', before]);
    expect(optimizer.message).toMatch(/check the data/);
  });
});

describe('misuse', () => {
  it.each([
    [{ learningRate: 0.1 }, /Unknown option 'learningRate'/],
    [0.1, /must be an object/],
    [{ memory: -1 }, /'memory'/],
    [{ delta: 0.5, sigma: 0.2 }, /below 'sigma'/],
    [{ preconditioner: {} }, /array with a tensor for each/],
  ])('refuses the options %o', (options, message) => {
    expect(() => new ConjugateGradientOptimizer(options)).toThrow(message);
  });

  it('names the fault in a call', () => {
    const optimizer = create();
    expect(() => optimizer.minimize(() => tf.scalar(1))).toThrow(/No variable is trainable/);
    const x = variable([0, 0]);
    const f = bowl(x, 1);
    expect(() => optimizer.applyGradients({})).toThrow(/optimizer.minimize\(f\)/);
    expect(() => optimizer.minimize(x)).toThrow(/f must be a function/);
    expect(() => optimizer.minimize(() => tf.scalar(1))).toThrow(/does not depend/);
    expect(() => optimizer.minimize(() => x.square())).toThrow(/must be a scalar/);
    expect(() => optimizer.minimize(f, false, x)).toThrow(/array of variables/);
    expect(() => optimizer.minimize(f, false, [vector([1])])).toThrow(/varList\[0\]/);
    const preconditioned = create({ preconditioner: [vector([1, -1])] });
    expect(() => preconditioned.minimize(f)).toThrow(/order of varList/);
    expect(() => preconditioned.minimize(f, false, [x])).toThrow(/above 0/);
    expect(read(x)).toEqual([0, 0]);
  });
});
