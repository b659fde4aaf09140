import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, inject, it } from 'vitest';
import { SOFTWARE_GPU } from '../../bench/device/backends/chromium.js';
import { splitByEsbuild } from './bundlers.js';
import { CHECKOUT } from './consumer.js';
import { usePages } from './pages.js';

/** In gzipped bytes over tfjs alone, as docs/bundling.md states it. */
const ENTRY_LIMIT = 100_000;

const folder = inject('consumers').tarball;
const savedModel = readFileSync(join(CHECKOUT, 'test/linear/model-format-1.json'), 'utf8');
const outdir = join(folder, 'split');
const open = usePages(folder, SOFTWARE_GPU);
const visit = () => open('<script type="module" src="/split/main.js"></script>');

async function bundle(code: string) {
  writeFileSync(join(folder, 'split.mjs'), `import * as tf from '@tensorflow/tfjs'; ${code}`);
  return (await splitByEsbuild(join(folder, 'split.mjs'), outdir)).metafile.outputs;
}

/** What a page fetches before it runs: main.js, and the chunks that it imports statically. */
async function entryOf(code: string) {
  const outputs = await bundle(code);
  const files = new Set(['main.js']);
  const sources: string[] = [];
  let bytes = 0;
  for (const file of files) {
    const { imports, inputs } = outputs[file];
    for (const { kind, path } of imports) if (kind === 'import-statement') files.add(path);
    sources.push(...Object.keys(inputs).filter((name) => inputs[name].bytesInOutput > 0));
    bytes += gzipSync(readFileSync(join(outdir, file))).length;
  }
  return { bytes, sources };
}

const MINIMIZE = `import { minimize } from 'tfjs-cg';
  const solve = () => minimize((x) => x.exp().sub(x.mul(2)).sum(), tf.zeros([1]), { precision: 'float32' });`;

describe('an application that imports only minimize', () => {
  it(`adds at most ${ENTRY_LIMIT / 1000} kB to its entry bundle, and no backend`, async () => {
    const alone = await entryOf('console.log(tf.zeros([1]).sum());');
    const { bytes, sources } = await entryOf(`${MINIMIZE} solve();`);
    console.log(`tfjs alone: ${alone.bytes} bytes. With minimize: ${bytes - alone.bytes} more.`);
    expect(bytes - alone.bytes).toBeLessThan(ENTRY_LIMIT);
    const backends =
      /tfjs-backend-(wasm|webgpu)|device\/(webgpu|webgl|tensorflow)\/(index|tuning)|generated/;
    expect(sources.filter((name) => backends.test(name))).toEqual([]);
  });
});

const ownWasm = `import { setWasmPaths } from '@tensorflow/tfjs-backend-wasm';
  setWasmPaths('/node_modules/@tensorflow/tfjs-backend-wasm/dist/');`;
const SET_UP = {
  wasm: ownWasm,
  webgl: `tf.env().set('SOFTWARE_WEBGL_ENABLED', true);`,
  webgpu: `import '@tensorflow/tfjs-backend-webgpu';`,
};

// Each synchronous entry runs before the kernels can arrive, and again after they have.
const withoutSelectBackend = (backend: string) => `${MINIMIZE}
import { ConjugateGradientOptimizer, loadLinearModel, SparseMatrix, sparseMatMul } from 'tfjs-cg';
globalThis.outcome = tf.setBackend('${backend}').then(async () => {
  const X = SparseMatrix.fromTriplets({ rows: 2, columns: 2, rowIndices: [0, 1, 1], columnIndices: [0, 0, 1], values: [1, 2, 3] });
  const model = loadLinearModel(${savedModel});
  const products = () => [
    sparseMatMul(X, tf.tensor1d([1, 10])),
    tf.grad((w) => sparseMatMul(X, w).sum())(tf.zeros([2])),
    model.margins(tf.tensor2d([[10, 1]])).flatten(),
  ];
  // The gradient of a filter is a kernel that tfjs's wasm backend lacks.
  const filter = tf.variable(tf.zeros([1, 2, 1, 1]));
  const image = tf.tensor4d([1, 2, 3, 4], [1, 2, 2, 1]);
  const optimizer = new ConjugateGradientOptimizer();
  const train = (target) => {
    const loss = () => tf.conv2d(image, filter, 1, 'valid').flatten().sub(target).square().sum();
    for (let step = 0; step < 8; step++) optimizer.minimize(loss, false, [filter]);
    return filter.flatten();
  };
  const round = (target) => [...products(), ...('${backend}' === 'webgpu' ? [] : [train(target)])];
  const before = round([5, 11]);
  const { x, plan } = await solve();
  const after = round([1, 5]);
  const read = (tensors) => Promise.all(tensors.map((tensor) => tensor.array()));
  return { before: await read(before), after: await read(after), x: await x.array(), compiled: plan.compiled };
});`;

describe('a page that sets its backend without selectBackend', () => {
  const near = (numbers: number[]) => numbers.map((number) => expect.closeTo(number, 2));

  it.each([
    ['wasm', 'wasm'],
    ['webgl', 'tfjs ops'],
    ['webgpu', 'wgsl'],
  ] as const)('works at once on %s, and fetches only its kernels', async (backend, compiled) => {
    const outputs = await bundle(SET_UP[backend] + withoutSelectBackend(backend));
    const { outcome, requests, errors } = await visit();
    const round = (filter: number[]) =>
      [[1, 32], [3, 3], [1.5, -2.25, 3], ...(backend === 'webgpu' ? [] : [filter])].map(near);
    expect(errors).toEqual([]);
    expect(outcome).toEqual({
      before: round([1, 2]),
      after: round([3, -1]),
      x: near([Math.LN2]),
      compiled,
    });
    const fetched = requests.flatMap(
      (url) => outputs[url.replace('/split/', '')]?.entryPoint?.match(/(\w+)\/tuning/)?.[1] ?? [],
    );
    expect(fetched).toEqual([backend]);
  });

  it('is told when the file of its kernels is not served', async () => {
    const outputs = await bundle(
      `${ownWasm} ${MINIMIZE} globalThis.outcome = tf.setBackend('wasm').then(solve);`,
    );
    for (const file in outputs) if (file.startsWith('tuning')) rmSync(join(outdir, file));
    await expect(visit()).rejects.toThrow(
      /kernels of tfjs-cg for wasm did not load.*Serve every file/,
    );
  });
});
