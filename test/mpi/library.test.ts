import { beforeAll, describe, expect, it } from 'vitest';
import { bundle, IMPLEMENTATIONS, MPICH, reportsOf } from './support.js';

const program = bundle('test/mpi/programs/fits.ts');
const relative = (value, expected) => Math.abs(value / expected - 1);

let alone: Record<string, { value: number; l2?: number; losses?: number[] }>;
beforeAll(async () => {
  [{ fits: alone }] = await reportsOf(MPICH, 1, [program, 'alone']);
});

describe.each(IMPLEMENTATIONS)('under $name', (mpi) => {
  const jobs = [];
  beforeAll(async () => {
    for (const size of [1, 2, 3]) jobs[size] = await reportsOf(mpi, size, [program]);
  });

  it.each([1, 2, 3])('%i ranks reach the optimum of one process', (size) => {
    const [{ fits }] = jobs[size];
    expect(Object.keys(fits)).toHaveLength(12);
    for (const [name, { value, l2, losses = [] }] of Object.entries(alone)) {
      expect([fits[name].status, fits[name].l2], name).toEqual(['converged', l2]);
      expect(relative(fits[name].value, value), name).toBeLessThan(1e-6);
      // A held-out loss is not at its minimum, so it shows an error in the weights to first order.
      for (const [at, loss] of losses.entries()) {
        expect(relative(fits[name].losses[at], loss), name).toBeLessThan(1e-3);
      }
    }
  });

  it.each([2, 3])('%i ranks all have the same bits, on either backend', (size) => {
    const backends = jobs[size].map(({ backend }) => backend);
    expect(backends).toEqual(['wasm', 'cpu', 'wasm'].slice(0, size));
    for (const { fits } of jobs[size]) expect(fits).toEqual(jobs[size][0].fits);
  });

  it.each([2, 3])('%i ranks take about as many iterations as one', (size) => {
    for (const [name, { iterations }] of Object.entries(jobs[1][0].fits)) {
      const difference = Math.abs(jobs[size][0].fits[name].iterations - iterations);
      expect(difference, name).toBeLessThanOrEqual(3 + 0.25 * iterations);
    }
  });
});
