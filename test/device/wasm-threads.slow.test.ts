import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import binaryen from 'assemblyscript/binaryen';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { createRuntime, type Runtime } from '../../src/device/wasm/runtime.js';
import { allowedThreads } from '../../src/device/wasm/thread-count.js';
import { WorkerPool } from '../../src/device/wasm/worker-pool.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const THREADS = Math.min(availableParallelism(), 4);

describe('parallelFor', () => {
  let runtime: Runtime;
  beforeAll(() => {
    runtime = createRuntime(tf.backend());
  });

  /** Doubles ones in place, so that a list run twice or never shows. */
  function doubling(tasks, length, extraTasks = []) {
    const [x, term] = [owned(tf.ones([tasks * length])), owned(tf.tensor1d([0, 0, 0, 2]))];
    const [at, record] = [x, term].map((tensor) => runtime.heap.addressOf(tensor));
    runtime.heap.view().setUint32(record + 8, at, true);
    const parts = Array.from({ length: tasks }, (_, k) => [
      record,
      1,
      k * length,
      (k + 1) * length,
      at,
    ]);
    runtime.parallelFor('combine', [...parts, ...extraTasks]);
    return x.dataSync().every((value) => value === 2);
  }

  it('uses the cores that there are', () => expect(runtime.threads()).toBe(THREADS));

  it.each([0, 1, 2, 7, 256, 257, 1000])('runs each of %i tasks once', (tasks) => {
    for (let round = 0; round < 20; round++) expect(doubling(tasks, 500)).toBe(true);
  });

  it('reaches memory that has just grown, above 2 GiB', () => {
    const { wasm } = tf.backend();
    const ballast = wasm._malloc(2 ** 31);
    for (let round = 0; round < 6; round++) expect(doubling(64, 2 ** 16)).toBe(true);
    wasm._free(ballast);
  });

  it('throws after a trap on any thread, and goes on working', () => {
    const outside = Array(8).fill([2 ** 32 - 32, 1, 0, 4, 2 ** 32 - 16]);
    for (let round = 0; round < 20; round++) {
      expect(() => doubling(8, 2 ** 14, outside)).toThrow(/trapped|out of bounds/);
      expect(doubling(8, 2 ** 14)).toBe(true);
    }
  });

  it('keeps what data() returned apart from the heap', async () => {
    const values = await owned(tf.tensor1d([1, 2, 3])).data();
    expect(values.buffer).toBeInstanceOf(ArrayBuffer);
    expect([...values]).toEqual([1, 2, 3]);
  });
});

it.runIf(THREADS > 1)(
  'gives up a worker that never finishes, and goes on alone',
  ({ onTestFinished }) => {
    const endless = binaryen.parseText(`(module (import "env" "memory" (memory 1 1 shared))
    (func (export "work") (i32.store (i32.const 0) (i32.const 1)) (loop $again (br $again))))`);
    const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true });
    // This thread's version lasts until a worker is inside the endless one.
    const work = vi.fn(() => {
      const hasStarted = new Int32Array(memory.buffer);
      while (Atomics.load(hasStarted, 0) === 0);
    });
    const pool = new WorkerPool(memory);
    const loaded = { module: new WebAssembly.Module(endless.emitBinary()), routines: { work } };
    const wait = vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
    onTestFinished(() => wait.mockRestore());
    expect(() => pool.run(loaded, 'work', [[], []])).toThrow(/worker thread stopped/);
    work.mockClear();
    pool.run(loaded, 'work', [[], []]);
    expect(work).toHaveBeenCalledTimes(2);
  },
);

it('names a bad TFJS_CG_THREADS', ({ onTestFinished }) => {
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv('TFJS_CG_THREADS', 'many');
  expect(allowedThreads).toThrow(/TFJS_CG_THREADS must be a whole number, but is 'many'/);
});

describe('in a process of its own', { timeout: 60_000 }, () => {
  const outfile = 'node_modules/.cache/tfjs-cg/threads-probe.cjs';
  let alone: { workers: number; digest: string };

  /** Resolves only if the process ends by itself. */
  async function probe(mode, env = {}) {
    const options = { env: { ...process.env, TFJS_CG_THREADS: '', ...env }, timeout: 50_000 };
    const { stdout } = await promisify(execFile)(process.execPath, [outfile, mode], options);
    return JSON.parse(stdout);
  }

  beforeAll(async () => {
    const entryPoints = ['test/device/threads-probe.ts'];
    const supported = { 'dynamic-import': false };
    buildSync({
      entryPoints,
      outfile,
      supported,
      bundle: true,
      platform: 'node',
      packages: 'external',
    });
    alone = await probe('plain', { TFJS_CG_THREADS: '1' });
  }, 60_000);

  it('starts no worker when told not to', () => expect(alone.workers).toBe(0));

  it.each([
    ['plain', THREADS - 1],
    ['inside-a-worker', THREADS - 1],
    ['killing-workers', THREADS - 1],
    ['forbidding-workers', 0],
    ['started-by-the-user', 0],
  ])('%s: gives the bits that one thread gives, and ends', async (mode, workers) => {
    expect(await probe(mode)).toEqual({ workersAfterSmallJob: 0, workers, digest: alone.digest });
  });
});
