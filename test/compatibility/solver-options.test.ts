// The solver's options, through every function that takes them.
import * as tf from '@tensorflow/tfjs';
import * as cg from 'tfjs-cg';
import { describe, expect, it, vi } from 'vitest';
import { CONVERGED, dot, mean, near, sigmoid } from './support.js';
import { column, linearNetwork, own, tensor, useBackend, variable, weightsOf } from './tensors.js';

useBackend('wasm');

// Logistic regression on soft targets, which BEST gives exactly.
const BEST = [1, -2, 0.5];
const X = Array.from({ length: 12 }, (_, i) => [1, Math.sin(i), 3 * Math.cos(2 * i) + Math.sin(i)]);
const Y = X.map((row) => sigmoid(dot(row, BEST)));
const losses = (z: tf.Tensor, y: tf.TensorLike | tf.Tensor) => z.softplus().sub(z.mul(y));
const objective = (w: tf.Tensor) => losses(tf.dot(X, w), Y).mean<tf.Scalar>();

function hostObjective(w: ArrayLike<number>, gradient: Float64Array) {
  const z = X.map((row) => dot(row, w));
  gradient.set(BEST.map((_, j) => mean(X.map((row, i) => row[j] * (sigmoid(z[i]) - Y[i])))));
  return mean(z.map((margin, i) => Math.log1p(Math.exp(margin)) - Y[i] * margin));
}

function gradientNormAt(w: number[]) {
  const gradient = new Float64Array(3);
  hostObjective(w, gradient);
  return Math.hypot(...gradient);
}

const LINEAR = { loss: losses, intercept: false };
const fromModel = (model) => ({ ...model.result, x: [...own(model).weights.dataSync()] });

const ENTRIES = {
  async minimizeFloat64(options) {
    const result = cg.minimizeFloat64(hostObjective, [0, 0, 0], options);
    return { ...result, x: [...result.x] };
  },
  async minimize(options) {
    const result = await cg.minimize(objective, tensor([0, 0, 0]), options);
    return { ...result, x: own(result.x).arraySync() };
  },
  async fitModel(options) {
    const model = linearNetwork(3);
    const loss = (y, z) => losses(z, y);
    const result = await cg.fitModel(model, tensor(X), column(Y), { loss, ...options });
    return { ...result, x: weightsOf(model) };
  },
  async optimizer(options) {
    const w = variable([0, 0, 0]);
    const optimizer = own(new cg.ConjugateGradientOptimizer(options));
    for (let call = 0; call < 500 && !optimizer.status; call++) {
      optimizer.minimize(() => objective(w), false, [w]);
    }
    const { status, message, iterations } = optimizer;
    return { status, message, iterations, x: w.arraySync() };
  },
  fitLinear: async (options) => fromModel(await cg.fitLinear(X, Y, { ...LINEAR, ...options })),
  fitLinearPath: async (options) =>
    fromModel((await cg.fitLinearPath(X, Y, { ...LINEAR, l2: [0], ...options }))[0]),
  fitLinearCV: async (options) =>
    fromModel(await cg.fitLinearCV(X, Y, { ...LINEAR, l2: [0], folds: 2, ...options })),
};

/** A diagonal in the form that each entry takes. */
function diagonal(entry: string, values: number[]) {
  if (entry === 'minimizeFloat64') return values;
  if (entry === 'fitModel') return [column(values)];
  return entry === 'optimizer' ? [tensor(values)] : tensor(values);
}

describe.each(Object.entries(ENTRIES))('%s', (entry, solve) => {
  async function firstValues(options) {
    const values: number[] = [];
    const onIteration = ({ value }) => values.push(value);
    await solve({ memory: 0, maxIterations: 5, onIteration, ...options });
    return values;
  }

  it('converges, and reports each step to onIteration', async () => {
    const steps: cg.Progress[] = [];
    const result = await solve({ onIteration: (progress) => steps.push(progress) });
    expect(result).toMatchObject({ status: 'converged', x: near(BEST, 1) });
    const { value, gradientNorm, functionEvaluations, gradientEvaluations } = CONVERGED;
    const counts = { functionEvaluations, gradientEvaluations, seconds: expect.any(Number) };
    expect(steps[0]).toMatchObject({ iteration: 1, value, gradientNorm, ...counts });
    expect(steps[1].iteration).toBe(2);
    expect(steps[1].value).toBeLessThan(steps[0].value);
    if (entry === 'optimizer') return;
    const least = hostObjective(BEST, new Float64Array(3));
    expect(result).toMatchObject({ ...CONVERGED, value: near(least, 5), gradientNorm: near(0, 2) });
  });

  it('stops at each limit', async () => {
    const stepped = await solve({ maxIterations: 2 });
    expect(stepped).toMatchObject({ status: 'max-iterations', iterations: 2 });
    expect(stepped.converged).toBeFalsy();
    const evaluated = await solve({ maxEvaluations: 3 });
    expect(evaluated.status).toBe('max-evaluations');
    if (entry !== 'optimizer') expect(evaluated.functionEvaluations).toBeLessThanOrEqual(3);
    expect((await solve({ maxSeconds: 0 })).status).toBe('max-time');
  });

  it('stops on its signal', async () => {
    const controller = new AbortController();
    const onIteration = vi.fn(() => controller.abort());
    expect((await solve({ signal: controller.signal, onIteration })).status).toBe('aborted');
    expect(onIteration).toHaveBeenCalledOnce();
  });

  it.each([
    ['gradientTolerance', 0.02],
    ['relativeGradientTolerance', 0.02 / gradientNormAt([0, 0, 0])],
  ])('stops early at %s', async (option, tolerance) => {
    const result = await solve({ [option]: tolerance });
    expect(result.status).toBe('converged');
    expect(gradientNormAt(result.x)).toBeLessThanOrEqual(0.02);
    expect(gradientNormAt(result.x)).toBeGreaterThan(1e-4);
  });

  const loose = { sigma: 0.9, lineSearch: 'wolfe' };
  it.each([
    ['method', { method: 'prp' }, { method: () => 0 }, {}],
    ['memory', { memory: 0 }, { memory: 5 }, {}],
    ['m', { m: 1e-30 }, { m: 0.999 }, {}],
    ['nu', { nu: 1.25 }, { nu: 100 }, { method: 'vprp', ...loose }],
    ['t', { t: 0 }, { t: 1 }, { method: 'dl', ...loose }],
    ['sigma', { sigma: 0.001 }, { sigma: 0.9 }, {}],
    ['delta', { delta: 1e-4 }, { delta: 0.8 }, { sigma: 0.9 }],
  ])('takes another path with another %s', async (_, one, other, shared) => {
    const path = await firstValues({ ...shared, ...one });
    expect(await firstValues({ ...shared, ...other })).not.toEqual(path);
  });

  it('takes a preconditioner, as a diagonal or a function', async () => {
    // The third variable can hardly move in one step.
    const options = { maxIterations: 1, preconditioner: diagonal(entry, [1, 1, 1e-9]) };
    const { x } = await solve(options);
    expect(Math.abs(x[1])).toBeGreaterThan(0.1);
    expect(x[2]).toBeCloseTo(0, 5);
    const copy = (g) => (g instanceof tf.Tensor ? g.clone() : g.map((v) => v.clone?.() ?? v));
    const preconditioner = vi.fn(copy);
    expect((await solve({ preconditioner })).x).toEqual(near(BEST, 1));
    expect(preconditioner).toHaveBeenCalled();
  });

  it('accepts the rest, and Infinity or undefined for no limit', async () => {
    const limits = { maxIterations: Infinity, maxEvaluations: Infinity, maxSeconds: undefined };
    const options = { method: 'cg-descent', eta: 0.1, lineSearch: 'wolfe', ...limits };
    expect((await solve(options)).x).toEqual(near(BEST, 1));
  });

  it.each([
    [{ noSuchOption: 1 }, TypeError],
    [{ maxIterations: 'many' }, RangeError],
    [{ onIteration: 1 }, RangeError],
    [{ signal: {} }, RangeError],
    [{ maxIterations: -1 }, RangeError],
    [{ memory: 1.5 }, RangeError],
    [{ m: 1 }, RangeError],
    [{ nu: 1 }, RangeError],
    [{ method: 'no-such-rule' }, RangeError],
    [{ delta: 0.5, sigma: 0.2 }, RangeError],
  ])('refuses %j', async (options, kind) => {
    await expect(solve(options)).rejects.toBeInstanceOf(kind);
  });
});

describe('the published iteration', () => {
  function rosenbrock([a, b]: ArrayLike<number> & Iterable<number>, gradient: Float64Array) {
    gradient.set([2 * (a - 1) - 400 * a * (b - a * a), 200 * (b - a * a)]);
    return (a - 1) ** 2 + 100 * (b - a * a) ** 2;
  }

  /** The start and the next `steps` iterates, each with its value and gradient. */
  function iterates(options, steps: number) {
    return Array.from({ length: steps + 1 }, (_, maxIterations) => {
      const all = { memory: 0, maxIterations, ...options };
      const { x } = cg.minimizeFloat64(rosenbrock, [-1.2, 1], all);
      const g = new Float64Array(2);
      return { x, g, value: rosenbrock(x, g) };
    });
  }

  const hz = ({ gy, yy, gd, dy }) => (gy - (2 * yy * gd) / dy) / dy;
  const mprp = ({ gg, gp, gd, pp }) => Math.max(0, gg - Math.abs(gp)) / (Math.max(0, gd) + pp);
  it.each<[object, (products: cg.InnerProducts) => number]>([
    [{ method: 'mprp' }, mprp],
    [
      { method: 'vprp', nu: 3 },
      ({ gg, gp, gd, pp }) => Math.max(0, gg - Math.abs(gp)) / (3 * Math.abs(gd) + pp),
    ],
    [{ method: 'prp' }, ({ gy, pp }) => gy / pp],
    [{ method: 'prp+' }, ({ gy, pp }) => Math.max(0, gy / pp)],
    [{ method: 'hs' }, ({ gy, dy }) => gy / dy],
    [{ method: 'hz' }, hz],
    [
      { method: 'cg-descent', eta: 100 },
      (p) => Math.max(hz(p), -1 / (Math.sqrt(p.dd) * Math.min(100, Math.sqrt(p.pp)))),
    ],
    [{ method: 'dl', t: 2 }, ({ gy, gd, dy, step }) => (gy - 2 * step * gd) / dy],
    [
      { method: 'dl+', t: 2 },
      ({ gy, gd, dy, step }) => Math.max(gy / dy, 0) - (2 * step * gd) / dy,
    ],
  ])('%j follows its formula', (options, formula) => {
    const last = (settings) => [...iterates(settings, 6)[6].x];
    expect(last(options)).toEqual(near(last({ method: formula }), 6));
  });

  it('gives a rule the inner products of the step', () => {
    const method = vi.fn((_: cg.InnerProducts) => 0);
    const [{ x: from, g: p }, { x, g }] = iterates({ method }, 2);
    const [d, y] = [p.map((entry) => -entry), g.map((entry, i) => entry - p[i])];
    const pairs = { gg: [g, g], gp: [g, p], pp: [p, p], gd: [g, d], dd: [d, d] };
    const [products] = method.mock.calls[0];
    for (const [name, [a, b]] of Object.entries({ ...pairs, gy: [g, y], dy: [d, y], yy: [y, y] })) {
      expect(products[name], name).toBeCloseTo(dot(a, b), 5);
    }
    expect(products.step).toBeCloseTo((x[0] - from[0]) / d[0], 9);
  });

  it("bounds the rule 'cg-descent' by eta", () => {
    const last = (eta: number) => iterates({ method: 'cg-descent', eta }, 10)[10].x;
    expect(last(1e6)).not.toEqual(last(1e-6));
  });

  it("meets the Wolfe conditions, and only 'wolfe' lets a step overshoot", () => {
    const [delta, sigma] = [0.01, 0.05];
    const steepestRise = (lineSearch: string) => {
      const points = iterates({ lineSearch, delta, sigma }, 12);
      const ratios = points.slice(1).map((to, k) => {
        const s = to.x.map((entry, i) => entry - points[k].x[i]);
        const slope = dot(points[k].g, s);
        expect(to.value).toBeLessThanOrEqual(points[k].value + delta * slope);
        expect(dot(to.g, s)).toBeGreaterThanOrEqual(sigma * slope);
        return dot(to.g, s) / -slope;
      });
      return Math.max(...ratios);
    };
    expect(steepestRise('strong-wolfe')).toBeLessThanOrEqual(sigma);
    expect(steepestRise('wolfe')).toBeGreaterThan(sigma);
  });
});
