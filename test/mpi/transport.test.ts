import { describe, expect, it } from 'vitest';
import { bundle, IMPLEMENTATIONS, reportsOf } from './support.js';

const sums = bundle('test/mpi/programs/sums.ts');

describe.each(IMPLEMENTATIONS)('under $name', (mpi) => {
  it.each([1, 2, 3, 5])('adds up over %i ranks, with the same bits on all', async (size) => {
    const reports = await reportsOf(mpi, size, [sums, size === 2 ? 'long' : 'short']);
    for (const [rank, report] of reports.entries()) {
      expect(report).toEqual({
        rank,
        size,
        wrong: new Array(size === 2 ? 25 : 24).fill(0),
        rounded: reports[0].rounded,
        isSame: true,
        afterClose: expect.stringMatching(/MPI cannot start twice/),
      });
    }
  });
});
