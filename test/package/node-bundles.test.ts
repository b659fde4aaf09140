import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import * as esbuild from 'esbuild';
import { afterAll, beforeAll, describe, expect, inject, it } from 'vitest';
import { runWebpack } from './bundlers.js';
import { run } from './consumer.js';

const folder = inject('consumers').tarball;
// Away from any node_modules, as a deployed bundle is.
const deployed = mkdtempSync(join(tmpdir(), 'tfjs-cg-'));
afterAll(() => rmSync(deployed, { recursive: true }));

// Large enough for workers. Every entry of the minimum is ln 2.
const program = `
import { availableParallelism } from 'node:os';
import * as tf from '@tensorflow/tfjs';
import { minimize, selectBackend } from 'tfjs-cg';
let workers = 0;
process.on('worker', () => workers++);
selectBackend().then(async ({ name }) => {
  const { x, plan } = await minimize((x) => x.exp().sub(x.mul(2)).sum(), tf.zeros([2 ** 19]));
  const range = [x.min().arraySync(), x.max().arraySync()];
  const cpus = availableParallelism();
  setImmediate(() => console.log(JSON.stringify({ name, compiled: plan.compiled, range, cpus, workers })));
});`;
const SOLVED = {
  name: 'wasm',
  compiled: 'wasm',
  range: [expect.closeTo(Math.LN2, 4), expect.closeTo(Math.LN2, 4)],
};

// tfjs itself calls `require`, which esbuild does not supply in an ES module.
const REQUIRE = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;

function byEsbuild(entry: string, file: string, options: esbuild.BuildOptions = {}) {
  const outfile = join(deployed, file);
  return esbuild.build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: 'node',
    ...options,
  });
}

const bundlers = {
  'esbuild.cjs': byEsbuild,
  'esbuild.mjs': (entry: string, file: string) =>
    byEsbuild(entry, file, { format: 'esm', banner: { js: REQUIRE } }),
  'webpack.cjs': (entry: string, filename: string) =>
    runWebpack({ context: folder, entry, target: 'node', output: { path: deployed, filename } }),
};

function bundle(file: keyof typeof bundlers, code: string) {
  writeFileSync(join(folder, 'server.mjs'), code);
  return bundlers[file](join(folder, 'server.mjs'), file);
}

function outcome(...[command, ...args]: string[]) {
  return JSON.parse(
    run(deployed, command, ...args)
      .split('\n')
      .at(-1),
  );
}

const hasTaskset = process.platform === 'linux';

function onOneCpu(file: string) {
  const [, cpu] = readFileSync('/proc/self/status', 'utf8').match(/Cpus_allowed_list:\s*(\d+)/);
  return outcome('taskset', '--cpu-list', cpu, process.execPath, file);
}

describe.each(Object.keys(bundlers) as (keyof typeof bundlers)[])('the Node bundle %s', (file) => {
  beforeAll(async () => {
    await bundle(file, program);
  });

  it.runIf(hasTaskset)('fits on wasm with one CPU', () => {
    expect(onOneCpu(file)).toEqual({ ...SOLVED, cpus: 1, workers: 0 });
  });

  it('fits on wasm with a worker for each further CPU, up to three', () => {
    const cpus = availableParallelism();
    const workers = Math.min(cpus - 1, 3);
    expect(outcome(process.execPath, file)).toEqual({ ...SOLVED, cpus, workers });
  });
});

it.each(['esbuild.cjs', 'esbuild.mjs'] as const)(
  'starts wasm in %s when the program imports that backend and gives it no paths',
  async (file) => {
    await bundle(file, `import '@tensorflow/tfjs-backend-wasm'; ${program}`);
    expect(outcome(process.execPath, file)).toMatchObject(SOLVED);
  },
);
