import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { normal, range } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import { errorsOnRanks, onRanks, trafficOf } from './support.js';

useWasmWithoutLeaks();

/** The result, which must be the same on all ranks. `argumentsOf` gives a rank's objective, x0 and options. */
async function together(size, argumentsOf) {
  const all = await onRanks(size, async (cluster) => {
    const [objective, x0, options] = argumentsOf(cluster.rank);
    const { x, plan, ...result } = await minimize(objective, x0, { ...options, cluster });
    const tensors = x instanceof tf.Tensor ? [x] : Object.values(x);
    const entries = owned(tensors).flatMap((tensor) => [...tensor.dataSync()]);
    return { ...result, x: entries, precision: plan.precision, ...trafficOf(cluster) };
  });
  expect(all).toEqual(new Array(size).fill(all[0]));
  return all[0];
}

async function messages(size, argumentsOf) {
  const errors = await errorsOnRanks(size, (cluster) => {
    const [objective, x0, options] = argumentsOf(cluster.rank);
    return minimize(objective, x0, { ...options, cluster });
  });
  return errors.map((error) => error?.message);
}

const distanceTo = (target) => (x) => x.sub(target).square().sum();
const zeros = (...shape) => owned(tf.zeros(shape));

/** A logistic loss with columns of unlike sizes, cut into uneven runs of rows. */
function logisticTerms(size, scale = 1) {
  const [rows, columns, next] = [60, 6, normal(3)];
  const X = range(rows, () => range(columns, (j) => (next() + 0.2) * 2 ** j));
  const cut = (rank) => Math.round(rows * (rank / size) ** 2);
  return range(size, (rank) => {
    const own = owned(tf.tensor2d(X.slice(cut(rank), cut(rank + 1))));
    return (w) => tf.matMul(own, w).softplus().sum().mul(scale);
  });
}

describe('the sum of the ranks’ objectives', () => {
  it.each([
    [1, 1, {}],
    [2, 1e-8, {}],
    [3, 1e8, { precision: 'float32' }],
    [2, 1, { compile: false }],
    [3, 1, { compile: 'once', l1: 2, bounds: { lower: -0.2 } }],
  ])(
    'on %i ranks, times %d, with %j is minimised as by one process',
    async (size, scale, options) => {
      const [[whole], terms, x0] = [
        logisticTerms(1, scale),
        logisticTerms(size, scale),
        zeros(6, 1),
      ];
      const alone = await minimize(whole, x0, options);
      const result = await together(size, (rank) => [terms[rank], x0, options]);
      expect([result.status, result.precision]).toEqual(['converged', alone.plan.precision]);
      expect(Math.abs(result.value / alone.value - 1)).toBeLessThan(1e-6);
      expectClose(owned(alone.x), result.x, 1e-3);
      expect(result.iterations).toBeLessThanOrEqual(1.3 * alone.iterations + 3);
    },
  );

  it('exchanges about one vector an iteration', async () => {
    const x0 = vector(range(30, (i) => (i % 2 ? 1 : -1.2)));
    const terms = [
      (x) => x.slice(0, 29).square().sub(x.slice(1)).square().sum().mul(100),
      distanceTo(1),
    ];
    const result = await together(2, (rank) => [terms[rank], x0, { gradientTolerance: 1e-5 }]);
    expectClose(result.x, new Array(30).fill(1), 1e-4);
    expect(result.vectors).toBeLessThan(1.2 * result.iterations + 10);
  });

  it('starts from rank 0’s x0', async () => {
    const { x } = await together(3, (rank) => [
      ({ a, b }) => a.square().sum().add(b.square()),
      { a: vector([rank + 1, 2]), b: owned(tf.scalar(rank - 7)) },
      { maxIterations: 0 },
    ]);
    expect(x).toEqual([1, 2, -7]);
  });

  it('takes compiled, eager, supplied and constant terms together', async () => {
    const valueAndGradient = (x) => ({ value: distanceTo(5)(x), gradient: x.sub(5).mul(2) });
    const terms = [distanceTo(0), distanceTo(1), { valueAndGradient }, () => tf.scalar(8)];
    const result = await together(4, (rank) => [
      terms[rank],
      zeros(3),
      rank === 1 ? { compile: false } : {},
    ]);
    expect(result).toMatchObject({ status: 'converged', precision: 'float32' });
    expect(result.value).toBeCloseTo(3 * (4 + 1 + 9) + 8, 4);
    expectClose(result.x, [2, 2, 2], 1e-4);
  });

  it('tries float32 on all ranks after a failure, if one has come to read its tensors', async () => {
    let calls = 0;
    const next = normal(1);
    const unsteady = (x) => {
      if (calls++ > 0) x.dataSync();
      return distanceTo(next())(x);
    };
    const result = await together(2, (rank) => [rank ? unsteady : distanceTo(3), zeros(2)]);
    expect(result).toMatchObject({ status: 'line-search-failed', precision: 'float32' });
  });

  it.each(['diagonal', 'function'])('uses a %s as the preconditioner', async (kind) => {
    const curvatures = range(20, (i) => 2 ** i);
    const diagonal = vector(curvatures.map((c) => 1 / c));
    const { x, iterations } = await together(2, (rank) => [
      (x) => x.sub(rank).square().mul(curvatures).sum(),
      zeros(20),
      {
        // Another backend would round otherwise.
        preconditioner: kind === 'diagonal' ? diagonal : (g) => g.mul(diagonal).mul(1 + rank / 1e6),
        bounds: { lower: -1 },
        gradientTolerance: 1e-3,
      },
    ]);
    expectClose(x, new Array(20).fill(0.5), 1e-6);
    expect(iterations).toBeLessThanOrEqual(3);
  });
});

describe('what happens on one rank', () => {
  it.each([
    ['aborted', { signal: AbortSignal.abort() }],
    ['max-time', { maxSeconds: 0 }],
  ])('ends the run as %s on all', async (status, limits) => {
    const result = await together(3, (rank) => [distanceTo(1), zeros(3), rank === 1 ? limits : {}]);
    expect(result.status).toBe(status);
  });

  it.each([0, 1, 3])('is thrown on all, after %i calls of its objective', async (count) => {
    let calls = 0;
    const failing = (x) => {
      if (calls++ === count) throw new Error('No data.');
      return x.exp().sum();
    };
    expect(
      await messages(2, (rank) => [
        rank ? failing : distanceTo(3),
        zeros(3),
        { precision: 'float32' },
      ]),
    ).toEqual(['On rank 1: No data.', 'No data.']);
  });

  it.each([
    [() => [zeros(3), { memory: -1 }], /Option 'memory' must be/],
    [() => [zeros(3), { memory: 4 }], /'memory' is not given on rank 0, but 4 on rank 1/],
    [() => [zeros(3, 1)], /'x0' is of shape \[3\] on rank 0, but of shape \[3,1\] on rank 1/],
    [() => [zeros(3), { l1: vector([0, 1, 2]) }], /'l1' is not given on rank 0, but \[0, 1, 2\]/],
    [() => [zeros(3), { bounds: { upper: 2 } }], /'bounds.upper' is not given on rank 0/],
    [() => [zeros(3), { preconditioner: vector([1, 1, 2]) }], /'preconditioner' is not given/],
  ])('is refused on all if it is bad input: %#', async (second, message) => {
    expect(await messages(2, (rank) => [distanceTo(1), ...(rank ? second() : [zeros(3)])])).toEqual(
      new Array(2).fill(expect.stringMatching(message)),
    );
  });
});

it('refuses a sum in which no term depends on x', async () => {
  expect(await messages(2, () => [() => tf.scalar(1), zeros(3)])).toEqual(
    new Array(2).fill(expect.stringMatching(/does not depend on x/)),
  );
});

it('refuses a cluster that is none', async () => {
  await expect(
    minimize(distanceTo(1), zeros(3), { cluster: { rank: 0, size: 1 } }),
  ).rejects.toThrow(/Option 'cluster' must be a cluster/);
});
