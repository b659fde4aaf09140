import { availableParallelism } from 'node:os';
import { beforeAll, describe, expect, it } from 'vitest';
import { bundle, IMPLEMENTATIONS, launch, reportsOf } from './support.js';

const sums = bundle('test/mpi/programs/sums.ts');
const endings = bundle('test/mpi/programs/endings.ts');
const inProcess = bundle('test/mpi/programs/process.ts');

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

  describe('a rank', () => {
    let report: Record<string, unknown>;
    beforeAll(async () => {
      [, report] = await reportsOf(mpi, 2, [inProcess], { env: { TFJS_CG_THREADS: '' } });
    });

    it('waits with its core idle and its timers running', () => {
      expect(report.cpuSeconds).toBeLessThan(0.25);
      expect(report.ticks).toBeGreaterThan(5);
    });

    it("keeps its own signal handlers and V8's", () => {
      expect(report).toMatchObject({ signal: 'SIGHUP', trap: 'memory access out of bounds' });
    });

    it('leaves its children alone, and refuses to connect in a worker', () => {
      expect(report.inChild).toBe('{"rank":0,"size":1}');
      expect(report.inWorker).toMatch(/Only the main thread/);
    });

    it('takes half the cores beside another', () => {
      expect(report.threads).toBe(Math.max(1, Math.min(availableParallelism() >> 1, 4)));
    });
  });

  it.each(['return', 'success'])('ends cleanly with no close(), by %s', async (ending) => {
    expect(await launch(mpi, 3, [endings, ending, 'at the end'])).toEqual({
      code: 0,
      stdout: 'Counted 3.\n'.repeat(3),
      stderr: '',
    });
  });

  it.each([
    ['exit', 'between runs'],
    ['exitCode', 'between runs'],
    ['kill', 'between runs'],
    ['throw', 'between runs', /Error: Rank 1 gives up/],
    ['return', 'between runs', /Rank 1 exited before a fit was over|Another rank closed/],
    ['kill', 'before connect'],
    ['throw', 'before connect', /Error: Rank 1 gives up/],
    ['library', 'before connect', /no MPI library would load. Install .*apt install/],
  ])('ends the job on %s of one rank %s', async (ending, when, cause = undefined) => {
    const { code, stdout, stderr } = await launch(mpi, 3, [endings, ending, when], {
      timeout: 30_000,
    });
    expect(code).toBeGreaterThan(0);
    expect(stdout).not.toContain('Counted');
    if (cause) expect(stderr).toMatch(cause);
  });

  it("takes the library that it is given, and refuses the other MPI's", async () => {
    const withLibrary = ({ library }) =>
      launch(mpi, 2, [endings], { env: { TFJS_CG_MPI_LIBRARY: library } });
    expect(await withLibrary(mpi)).toMatchObject({ code: 0, stdout: 'Counted 2.\n'.repeat(2) });
    const { code, stdout, stderr } = await withLibrary(
      IMPLEMENTATIONS.find((other) => other !== mpi),
    );
    expect(code).toBeGreaterThan(0);
    expect(stdout).not.toContain('Counted');
    expect(stderr).toMatch(/does not match the launcher: .* started 2 processes, but .* counts 1/);
  });

  it('refuses a library that is no MPI', async () => {
    const { stderr } = await launch(mpi, 1, [endings], {
      env: { TFJS_CG_MPI_LIBRARY: 'libm.so.6' },
    });
    expect(stderr).toContain('libm.so.6 is the library of neither MPICH nor Open MPI');
  });

  it("throws MPI's errors", async () => {
    const { code, stdout } = await launch(mpi, 2, [bundle('test/mpi/programs/bad-call.ts')]);
    expect(stdout).toMatch(/Caught twice: MPI_Allreduce failed: .*truncated/is);
    expect(code).toBeGreaterThan(0);
  });
});
