// Each case is a process of its own, in a project with the real packages in the state it names.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';

const GPU = '@tensorflow/tfjs-node-gpu';
const CPU = '@tensorflow/tfjs-node';
const NODE_24 = resolve('.cache/tfjs-node/node24');

type Packages = Record<string, 'working' | 'no binding' | 'corrupt binding'>;
const BOTH: Packages = { [GPU]: 'working', [CPU]: 'working' };

const projects = fs.mkdtempSync(join(tmpdir(), 'tfjs-cg-'));
afterAll(() => fs.rmSync(projects, { recursive: true }));

function install(project: string, name: string, state: Packages[string]) {
  const source = resolve('node_modules', name);
  const target = join(project, 'node_modules', name);
  if (!fs.existsSync(source)) throw new Error(`${name} is missing; npm run setup:tfjs-node`);
  fs.mkdirSync(dirname(target), { recursive: true });
  if (state === 'working') return fs.symlinkSync(source, target);
  for (const part of ['dist', 'package.json']) {
    fs.cpSync(join(source, part), join(target, part), { recursive: true });
  }
  fs.symlinkSync(resolve(fs.realpathSync(source), '../..'), join(target, 'node_modules'));
  if (state === 'corrupt binding') {
    fs.mkdirSync(join(target, 'lib/napi-v8'), { recursive: true });
    fs.writeFileSync(join(target, 'lib/napi-v8/tfjs_binding.node'), 'cut short');
  }
}

/** Runs the probe, which must get right answers on whichever backend it ends up with. */
function probe(
  packages: Packages,
  {
    name = '',
    importedFirst = '',
    node = process.execPath,
    tf32 = undefined,
    devices = undefined,
  } = {},
) {
  const project = fs.mkdtempSync(join(projects, 'project-'));
  for (const always of ['tfjs', 'tfjs-core', 'tfjs-backend-wasm']) {
    install(project, `@tensorflow/${always}`, 'working');
  }
  for (const [name, state] of Object.entries(packages)) install(project, name, state);
  const outfile = join(project, 'probe.mjs');
  const entryPoints = ['test/backends/tensorflow-probe.ts'];
  buildSync({ entryPoints, outfile, bundle: true, format: 'esm', packages: 'external' });
  const { status, stdout, stderr, error } = spawnSync(node, [outfile, name, importedFirst], {
    encoding: 'utf8',
    env: { ...process.env, NVIDIA_TF32_OVERRIDE: tf32, CUDA_VISIBLE_DEVICES: devices },
  });
  expect(status, error?.message ?? stderr).toBe(0);
  expect(stderr).not.toMatch(/already registered/);
  const report = JSON.parse(stdout);
  expect(report.answers).toEqual([expect.closeTo(21, 2), expect.closeTo(4, 2)]);
  return report;
}

const withoutGpu = (cause: string) => ({
  name: 'tfjs-node-gpu',
  reason: expect.stringMatching(`${cause}.*CUDA 11.2 and cuDNN 8.1`),
});
const NATIVE = { backend: 'tensorflow', packagesLoaded: 1 };

test('is chosen first, says why it runs on the CPU, and turns TF32 off', () => {
  expect(probe(BOTH)).toMatchObject({
    ...NATIVE,
    selection: { name: 'tensorflow', gpu: false, skipped: [withoutGpu('found no usable GPU')] },
    isGpuPackage: true,
    tf32: '0',
    devices: { atLoad: '0', after: null },
  });
});

test("starts tfjs-node by name, on the first of the user's GPUs, and leaves their settings", () => {
  const report = probe(BOTH, { name: 'tfjs-node', tf32: '1', devices: '2,3' });
  expect(report.devices).toEqual({ atLoad: '2', after: '2,3' });
  expect(report).toMatchObject({ ...NATIVE, isGpuPackage: false, tf32: '1' });
});

test('uses the package that the user imported, and does not load the other', () => {
  expect(probe(BOTH, { importedFirst: CPU })).toMatchObject({
    ...NATIVE,
    isGpuPackage: false,
    selection: { skipped: [withoutGpu('loaded first')] },
  });
});

test('goes on to tfjs-node when the binding of tfjs-node-gpu is missing', () => {
  const report = probe({ [GPU]: 'no binding', [CPU]: 'working' });
  expect(report).toMatchObject({ ...NATIVE, isGpuPackage: false });
  expect(report.selection.skipped).toEqual([
    { name: 'tfjs-node-gpu', reason: expect.stringMatching(/binding .* missing; run npm rebuild/) },
  ]);
});

test('goes on to wasm when neither package starts, and says why', () => {
  const { backend, selection, tf32 } = probe({ [GPU]: 'corrupt binding' });
  expect([backend, tf32]).toEqual(['wasm', undefined]);
  expect(selection.skipped).toEqual([
    { name: 'tfjs-node-gpu', reason: expect.stringMatching(/too short.*; run npm rebuild/) },
    { name: 'tfjs-node', reason: expect.stringMatching(/not installed; run npm install/) },
  ]);
});

test('keeps the active backend when a start by name fails', () => {
  const { backend, selection } = probe({ [GPU]: 'no binding' }, { name: 'tensorflow' });
  expect(backend).toBe('cpu');
  expect(selection.message).toMatch(/binding .* missing.*not installed/);
});

test.each(['', GPU])("works on Node 24, with '%s' imported first", (importedFirst) => {
  const report = probe(BOTH, { node: NODE_24, importedFirst });
  expect(report).toMatchObject({ ...NATIVE, hadUtilChecks: false });
});
