// An objective is ordinary tfjs code, run at every evaluation. These lean on that.
import * as tf from '@tensorflow/tfjs';
import { ConjugateGradientOptimizer, checkGradient, fitLinear, fitModel, minimize } from 'tfjs-cg';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { mean, near } from './support.js';
import { column, linearNetwork, own, tensor, useBackend, variable, weightsOf } from './tensors.js';

/** From three variables to three losses, whose mean is the objective. */
type Losses = (z: tf.Tensor) => tf.Tensor;
type Options = { onIteration?: () => void };
type Solve = (losses: Losses, options?: Options) => Promise<{ x: number[]; value: number }>;

const CENTRE = [2, -3, 4];
const IDENTITY = CENTRE.map((_, i) => CENTRE.map((_, j) => Number(i === j)));
const list = (z: tf.Tensor) => [...z.dataSync()];

/** Least at 0, and not quadratic, so that a run takes several steps. */
const bowl: Losses = (r) => r.square().add(r.square().square().mul(0.25));
const hostBowl = (r: number) => r ** 2 + r ** 4 / 4;
const hostSlope = (r: number) => 2 * r + r ** 3;

async function byMinimize(objective, options?: Options) {
  const { x, value } = await minimize(objective, tensor([0, 0, 0]), options);
  return { x: list(own(x)), value };
}

/** Each starts from 0. */
const SOLVERS: Record<string, Solve> = {
  minimize: (losses, options) => byMinimize((z) => losses(z).mean(), options),
  'minimize with valueAndGradient': (losses, options) => {
    const valueAndGradient = (z: tf.Tensor) => {
      const { value, grad } = tf.valueAndGrad((input) => losses(input).mean())(z);
      return { value, gradient: grad };
    };
    return byMinimize({ valueAndGradient }, options);
  },
  async fitModel(losses, options) {
    const model = linearNetwork(3);
    const loss = (_: tf.Tensor, z: tf.Tensor) => losses(z.reshape([3]));
    const { value } = await fitModel(model, tensor(IDENTITY), column(CENTRE), { loss, ...options });
    return { x: weightsOf(model), value };
  },
  async optimizer(losses, options) {
    const z = variable([0, 0, 0]);
    const optimizer = own(new ConjugateGradientOptimizer(options));
    const step = () => list(own(optimizer.minimize(() => losses(z).mean(), true, [z])))[0];
    for (let call = 0; call < 100 && !optimizer.status; call++) step();
    return { value: step(), x: list(z) };
  },
  async fitLinear(loss, options) {
    const model = own(await fitLinear(IDENTITY, CENTRE, { loss, intercept: false, ...options }));
    return { x: list(model.weights), value: model.result.value };
  },
};

function registerKernel(kernelName: string, f: (x: number) => number) {
  const backendName = tf.getBackend();
  const original = tf.getKernel(kernelName, backendName);
  if (original) tf.unregisterKernel(kernelName, backendName);
  const kernelFunc = ({ inputs: { x }, backend }) => {
    const values = Float32Array.from(backend.readSync(x.dataId), f);
    return { dataId: backend.write(values, x.shape, 'float32'), shape: x.shape, dtype: x.dtype };
  };
  tf.registerKernel({ kernelName, backendName, kernelFunc });
  onTestFinished(() => {
    tf.unregisterKernel(kernelName, backendName);
    if (original) tf.registerKernel(original);
  });
}

function registerGradient(kernelName: string, slope: Losses) {
  const original = tf.getGradient(kernelName);
  if (original) tf.unregisterGradient(kernelName);
  const gradFunc = (dy, [x]) => ({ x: () => dy.mul(slope(x)) });
  tf.registerGradient({ kernelName, inputsToSave: ['x'], gradFunc });
  onTestFinished(() => {
    tf.unregisterGradient(kernelName);
    if (original) tf.registerGradient(original);
  });
}

const slope: Losses = (r) => r.mul(2).add(r.square().mul(r));

/** Each makes losses that are least, and 0, at CENTRE, but only if run as written. */
const OBJECTIVES: Record<string, () => Losses> = {
  'branches on dataSync': () => (z) => {
    // Huber's loss. The form that holds at the start has no minimum.
    const r = z.sub(CENTRE);
    const isInner = list(r).map((entry) => Math.abs(entry) <= 1);
    if (isInner.every(Boolean)) return r.square();
    const outer = r.mul(list(r).map(Math.sign)).mul(2).sub(1);
    const mask = tf.tensor1d(isInner.map(Number));
    return isInner.some(Boolean) ? mask.mul(r.square()).add(tf.sub(1, mask).mul(outer)) : outer;
  },
  'makes constants from arraySync': () => (z) => {
    // The tangent at z, which has the bowl's value and slope there and nowhere else.
    const at = z.arraySync() as number[];
    const r = at.map((entry, i) => entry - CENTRE[i]);
    return z.sub(at).mul(r.map(hostSlope)).add(r.map(hostBowl));
  },
  'uses customGrad around host code': () => (z) =>
    tf.customGrad((r: tf.Tensor, save: tf.GradSaveFunc) => {
      save([r]);
      return {
        value: tf.tensor1d(list(r).map(hostBowl)),
        gradFunc: (dy, [saved]) =>
          tf.tensor1d(list(dy).map((entry, i) => entry * hostSlope(list(saved)[i]))),
      };
    })(z.sub(CENTRE)),
  'uses customGrad in place of autodiff': () => (z) => {
    // A held z and a z whose gradient is doubled: right only if both rules are obeyed.
    const scaled = (factor: number) =>
      tf.customGrad((x: tf.Tensor) => ({ value: x.mul(1), gradFunc: (dy) => dy.mul(factor) }));
    const held = scaled(0)(z);
    const blocked = tf.customGrad((x: tf.Tensor) => ({
      value: x.mul(0),
      gradFunc: (dy) => dy.mul(0.5),
    }))(scaled(2)(z));
    return bowl(held.add(blocked).sub(CENTRE));
  },
  'calls a kernel of its own': () => {
    registerKernel('Bowl', hostBowl);
    registerGradient('Bowl', slope);
    return (z) => tf.engine().runKernel('Bowl', { x: z.sub(CENTRE) }) as tf.Tensor;
  },
  "registers a gradient over tfjs's": () => {
    // floor(r) + (r − floor(r)) is r, with a slope of 1 only by the registered rule.
    registerGradient('Floor', tf.onesLike);
    const held = tf.customGrad((x: tf.Tensor) => ({ value: x.mul(1), gradFunc: tf.zerosLike }));
    return (z) =>
      bowl(
        z
          .floor()
          .add(held(z.sub(z.floor())))
          .sub(CENTRE),
      );
  },
  "registers a kernel over tfjs's": () => {
    registerKernel('Sin', hostBowl);
    registerGradient('Sin', slope);
    return (z) => z.sub(CENTRE).sin();
  },
  'uses tidy and dispose': () => (z) => {
    const centre = tf.tensor1d(CENTRE);
    const r = tf.tidy(() => z.mul(2).sub(z).sub(centre));
    const square = r.square();
    const losses = tf.tidy(() => square.add(square.square().div(4)));
    tf.dispose([centre, r, square, z.exp()]);
    return losses;
  },
  'uses other ops at each call': () => {
    let calls = 0;
    return (z) => {
      const shift = ++calls % 3;
      let r = z.sub(CENTRE.map((entry) => entry + shift));
      for (let i = 0; i < shift; i++) r = r.add(1);
      return bowl(r);
    };
  },
};

/** Ways to close over a number. */
const CELLS: Record<string, () => { get(): number | tf.Tensor; set(value: number): void }> = {
  number() {
    let held = 0;
    return { get: () => held, set: (value) => (held = value) };
  },
  tensor() {
    let held = tf.scalar(0);
    own({ dispose: () => held.dispose() });
    const set = (value: number) => {
      held.dispose();
      held = tf.keep(tf.scalar(value));
    };
    return { get: () => held, set };
  },
  'tf.Variable'() {
    const held = variable(0, false);
    return { get: () => held, set: (value) => tf.tidy(() => held.assign(tf.scalar(value))) };
  },
};

/** Losses that keep two tensors at each call and read neither, and a check for after the run. */
function keeping() {
  const kept: tf.Tensor[][] = [];
  const losses: Losses = (z) => {
    const r = z.sub(CENTRE);
    const result = bowl(r);
    kept.push([r, result].map((each) => own(tf.keep(each))));
    return result.mul(1);
  };
  const check = () => {
    expect(new Set(kept.map(([r]) => String(list(r)))).size).toBeGreaterThan(2);
    for (const [r, result] of kept) {
      const ratios = list(r).map((entry, i) => (1 + list(result)[i]) / (1 + hostBowl(entry)));
      expect(ratios).toEqual(near([1, 1, 1], 4));
    }
  };
  return { losses, check };
}

function throwing(atCall: number) {
  const error = new SyntaxError('from the objective');
  let calls = 0;
  const losses: Losses = (z) => {
    const result = bowl(z.sub(CENTRE));
    if (++calls === atCall) throw error;
    return result;
  };
  return { losses, error };
}

describe.each(['wasm', 'cpu'])('on %s', (backend) => {
  useBackend(backend);

  describe.each(Object.entries(SOLVERS))('%s, with an objective that', (name, solve) => {
    const minimum = (x = CENTRE, value = 0) => ({ x: near(x, 2), value: near(value) });

    it.each(Object.entries(OBJECTIVES))('%s', async (_, make) => {
      expect(await solve(make())).toEqual(minimum());
    });

    it('keeps tensors, to read after the run', async () => {
      const { losses, check } = keeping();
      expect(await solve(losses)).toEqual(minimum());
      check();
    });

    it('logs its values, by data() too', async () => {
      const log: Promise<number[]>[] = [];
      await solve((z) => {
        const result = bowl(z.sub(CENTRE));
        const expected = mean(list(z).map((entry, i) => hostBowl(entry - CENTRE[i])));
        log.push(result.data().then((values) => [mean([...values]), expected]));
        return result;
      });
      expect(log.length).toBeGreaterThan(2);
      for (const [a, b] of await Promise.all(log)) expect((1 + a) / (1 + b)).toBeCloseTo(1, 4);
    });

    it('counts its calls', async () => {
      const losses = vi.fn((z) => bowl(z.sub(CENTRE)));
      const counts = [0];
      await solve(losses, { onIteration: () => counts.push(losses.mock.calls.length) });
      expect(counts.length).toBeGreaterThan(2);
      expect(losses.mock.calls.length).toBeGreaterThanOrEqual(counts.length);
    });

    it.each(Object.entries(CELLS))(
      'closes over a %s that changes between runs',
      async (_, make) => {
        const shift = make();
        const losses: Losses = (z) => bowl(z.sub(tf.add(CENTRE, shift.get())));
        expect(await solve(losses)).toEqual(minimum());
        shift.set(1);
        expect(await solve(losses)).toEqual(minimum([3, -2, 5]));
      },
    );

    it.each(Object.entries(CELLS))('closes over a %s that changes in a run', async (_, make) => {
      // The objective drops by 1, which no line search can take for a failure.
      const drop = make();
      let steps = 0;
      const onIteration = () => ++steps === 3 && drop.set(0.5);
      const losses: Losses = (z) => bowl(z.sub(CENTRE)).sub(tf.mul(drop.get(), 2));
      expect(await solve(losses, { onIteration })).toEqual(minimum(CENTRE, -1));
    });

    // tf.valueAndGrad itself leaks when its function throws.
    if (name.includes('valueAndGradient')) return;

    it.each([1, 4])('throws at call %i', async (atCall) => {
      const { losses, error } = throwing(atCall);
      await expect(solve(losses)).rejects.toBe(error);
      expect(await solve(losses)).toEqual(minimum());
    });
  });

  describe('checkGradient, with an objective that', () => {
    const check = (losses: Losses) =>
      checkGradient((z) => losses(z).mean(), tensor([0.5, -2.5, 1.25]));

    it.each(Object.entries(OBJECTIVES))('%s', async (_, make) => {
      expect(await check(make())).toMatchObject({ ok: true, error: near(0, 1) });
    });

    it('has a wrong customGrad', async () => {
      const wrong = tf.customGrad((x: tf.Tensor) => ({ value: x.mul(2), gradFunc: (dy) => dy }));
      expect(await check(wrong)).toMatchObject({ ok: false, error: near(0.5, 1) });
    });

    it('keeps tensors', async () => {
      const kept = keeping();
      expect((await check(kept.losses)).ok).toBe(true);
      kept.check();
    });

    it.each(Object.entries(CELLS))('closes over a %s that changes', async (_, make) => {
      // The part that goes through the host has no gradient.
      const share = make();
      const losses: Losses = (z) => bowl(z).add(tf.mul(list(z), share.get()));
      expect((await check(losses)).ok).toBe(true);
      share.set(10);
      expect((await check(losses)).ok).toBe(false);
    });

    it('throws midway', async () => {
      const { losses, error } = throwing(4);
      await expect(check(losses)).rejects.toBe(error);
    });
  });

  it('minimize calls its objective once for each evaluation that it reports', async () => {
    const objective = vi.fn((z) => bowl(z.sub(CENTRE)).sum());
    const { x, functionEvaluations } = await minimize(objective, tensor([0, 0, 0]));
    expect(list(own(x))).toEqual(near(CENTRE, 2));
    expect(objective).toHaveBeenCalledTimes(functionEvaluations);
  });

  it('minimize reads and keeps the tensors of a large objective', async () => {
    const seen: [number, tf.Tensor][] = [];
    const objective = (z: tf.Tensor) => {
      const r = own(tf.keep(z.sub(2)));
      seen.push([z.dataSync()[39_999] - 2, r]);
      return bowl(r).mean();
    };
    const { x } = await minimize(objective, own(tf.zeros([40_000])), { maxIterations: 3 });
    expect(own(x).dataSync()[0]).toBeGreaterThan(1);
    expect(seen.map(([, r]) => r.dataSync()[39_999])).toEqual(near(seen.map(([first]) => first)));
  });
});
