import { describe, expect, it } from 'vitest';
import { hostSpace } from '../../src/cluster/host-space.js';
import { Ranks } from '../../src/cluster/ranks.js';
import { checkSameOptions } from '../../src/cluster/same-options.js';
import { summedObjective } from '../../src/cluster/summed-objective.js';
import { runAsync } from '../../src/core/task.js';
import { float64Device } from '../../src/device/float64/index.js';
import { resolveSettings } from '../../src/solver/options.js';
import { solve } from '../../src/solver/solve.js';
import { errorsOnRanks, onRanks, trafficOf } from './support.js';

describe('exchanges', () => {
  it('adds up, gathers and broadcasts', async () => {
    const results = await onRanks(3, (cluster) =>
      Ranks.run(cluster, {}, async (ranks) => [
        await ranks.totals(ranks.rank, true),
        await ranks.totals(1, 2, ranks.rank),
        await ranks.gather({ name: 'é'.repeat(ranks.rank) }),
        [...(await ranks.fromFirst([ranks.rank + 5]))],
      ]),
    );
    const names = [{ name: '' }, { name: 'é' }, { name: 'éé' }];
    expect(results).toEqual(new Array(3).fill([[3, 3], [3, 6, 3], names, [5]]));
  });

  it.each([0, 1, 2])(
    'ends all ranks when one throws after %i exchanges, and goes on',
    async (n) => {
      const results = await onRanks(3, async (cluster) => {
        const error = await Ranks.run(cluster, {}, async (ranks) => {
          for (let done = 0; ; done++) {
            if (done === n && ranks.rank === 1) throw new RangeError('bad row');
            if (done === 2) return;
            await ranks.sum(new Float64Array(10));
          }
        }).catch((thrown) => thrown);
        return [error, await Ranks.run(cluster, {}, (ranks) => ranks.totals(1))];
      });
      expect(results).toEqual(
        ['On rank 1: bad row', 'bad row', 'On rank 1: bad row'].map((message) => [
          expect.objectContaining({ name: 'RangeError', message }),
          [3],
        ]),
      );
    },
  );

  it('throws where ranks exchange different things, and does not hang', async () => {
    const errors = await errorsOnRanks(2, (cluster) =>
      Ranks.run(cluster, {}, (ranks) => ranks.sum(new Float64Array(5 + ranks.rank))),
    );
    for (const { message } of errors) expect(message).toMatch(/out of step/);
  });

  it('fails a run that a closing rank will never join', async () => {
    const errors = await errorsOnRanks(2, async (cluster) => {
      try {
        if (cluster.rank === 0) await Ranks.run(cluster, {}, (ranks) => ranks.totals(1));
      } finally {
        await cluster.close();
      }
    });
    expect(errors.map((error) => error?.message)).toEqual([
      expect.stringMatching(/closed the cluster/),
      undefined,
    ]);
  });

  it('names an option that differs', async () => {
    const errors = await errorsOnRanks(2, (cluster) =>
      Ranks.run(cluster, {}, (ranks) =>
        checkSameOptions(ranks, { l1: 1, l2: ranks.rank, maxSeconds: ranks.rank }),
      ),
    );
    for (const { message } of errors)
      expect(message).toMatch(/'l2' is 0 on rank 0, but 1 on rank 1/);
  });
});

describe('a sum of objectives', () => {
  const SIZE = 12;
  /** Σ (j + 1)(xⱼ − c)²/2, which over c = 0, 1, 5 is least at 2. */
  const run = (separable, limitsOf = () => ({})) =>
    onRanks(4, (cluster) =>
      Ranks.run(cluster, limitsOf(cluster.rank), async (ranks) => {
        const c = [0, 1, 5][ranks.rank];
        const evaluate = (x) => ({
          value: () => x.reduce((sum, v, j) => sum + ((j + 1) * (v - c) ** 2) / 2, 0),
          gradient: x.map((v, j) => (j + 1) * (v - c)),
        });
        const { upload, download } = float64Device;
        const parts = {
          space: float64Device,
          objective: { evaluate },
          weight: 1,
          upload,
          download,
        };
        const space = hostSpace('float64');
        const objective = summedObjective(ranks, space, c === undefined ? undefined : parts, {
          separable,
          hasSuppliedGradient: false,
        });
        const settings = resolveSettings({ gradientTolerance: 1e-7, memory: 5, ...ranks.limits });
        const x0 = new Float64Array(SIZE).fill(-1);
        const result = await runAsync(solve(space, objective, x0, settings));
        return { result, vectors: trafficOf(cluster).vectors };
      }),
    );

  it('is minimised alike on all ranks, with about one vector exchanged a step', async () => {
    const all = await run();
    const [{ result, vectors }] = all;
    expect(all).toEqual(new Array(4).fill(all[0]));
    for (const x of result.x) expect(x).toBeCloseTo(2, 6);
    expect(vectors).toBeLessThanOrEqual(result.iterations + 8);
  });

  it('meets an l1 penalty and bounds', async () => {
    const [{ result }] = await run({ l1: Float64Array.of(15), upper: Float64Array.of(1.4) });
    for (const [j, x] of result.x.entries())
      expect(x).toBeCloseTo(Math.min(Math.max(2 - 5 / (j + 1), 0), 1.4), 6);
  });

  it.each([
    ['aborted', { signal: AbortSignal.abort() }],
    ['max-time', { maxSeconds: 0 }],
  ])('ends as %s on all ranks if it does on one', async (status, limits) => {
    const all = await run(undefined, (rank) => (rank === 2 ? limits : {}));
    expect(all[0].result.status).toBe(status);
    expect(all).toEqual(new Array(4).fill(all[0]));
  });
});
