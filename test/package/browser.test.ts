import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as vite from 'vite';
import { describe, expect, inject, it } from 'vitest';
import { runWebpack, splitByEsbuild } from './bundlers.js';
import { CHECKOUT } from './consumer.js';
import { usePages } from './pages.js';

const folder = inject('consumers').tarball;
const BINARIES = '/node_modules/@tensorflow/tfjs-backend-wasm/dist/';
const ISOLATED = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

// Each makes a minified main.js in `outdir`, with the bundler's default resolution.
const bundlers = {
  esbuild: splitByEsbuild,
  vite: (input: string, outDir: string) =>
    vite.build({
      root: folder,
      base: './',
      configFile: false,
      logLevel: 'error',
      build: { outDir, rolldownOptions: { input, output: { entryFileNames: 'main.js' } } },
    }),
  webpack: (entry: string, path: string) =>
    runWebpack({ context: folder, entry, output: { path, publicPath: '/webpack/' } }),
};

const savedNetwork = readFileSync(join(CHECKOUT, 'test/layers/optimizer-format-1.json'), 'utf8');

// Solves diag(1, 2)·w = (3, 8), and loads an optimizer whose class the page does not import.
const fitInPage = `
import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix, selectBackend } from 'tfjs-cg';
globalThis.outcome = selectBackend('wasm').then(async ({ name }) => {
  const X = SparseMatrix.fromCSR({
    rows: 2, columns: 2, rowPointers: [0, 1, 2], columnIndices: [0, 1], values: [1, 2],
  });
  const model = await fitLinear(X, [3, 8], { loss: 'squared', intercept: false });
  const { modelTopology, trainingConfig } = ${savedNetwork};
  const { optimizer } = await tf.loadLayersModel(tf.io.fromMemory({ modelTopology, trainingConfig }));
  return { name, weights: await model.weights.array(), optimizer: optimizer.getClassName() };
});`;
const SOLVED = {
  name: 'wasm',
  weights: [expect.closeTo(3, 3), expect.closeTo(4, 3)],
  optimizer: 'ConjugateGradientOptimizer',
};

const minimizeInPage = `
import * as tf from '@tensorflow/tfjs';
import { minimize, selectBackend } from 'tfjs-cg';
async function solve(precision) {
  const f = (x) => x.exp().sub(x.mul([2, 5])).sum();
  const { x, plan } = await minimize(f, tf.zeros([2]), { precision });
  return { precision: plan.precision, compiled: plan.compiled, x: await x.array() };
}
globalThis.outcome = selectBackend('wasm').then(async () => [await solve('float32'), await solve('float64')]);`;

const open = usePages(folder);

/** Bundles a page, opens it, and returns its outcome and the .wasm files that it asked for. */
async function visit(
  bundler: keyof typeof bundlers,
  setUp: string,
  headers = {},
  code = fitInPage,
) {
  writeFileSync(join(folder, 'page.mjs'), setUp + code);
  await bundlers[bundler](join(folder, 'page.mjs'), join(folder, bundler));
  const html = `<script type="module" src="/${bundler}/main.js"></script>`;
  const { outcome, requests } = await open(html, { headers });
  return { outcome, binaries: requests.filter((url) => url.endsWith('.wasm')) };
}

const importWasm = `import { setWasmPaths } from '@tensorflow/tfjs-backend-wasm';`;
const ownPaths = `${importWasm} setWasmPaths('${BINARIES}');`;

describe.each(['esbuild', 'vite', 'webpack'] as const)('a page bundled by %s', (bundler) => {
  it('fits on wasm with no set-up', async () => {
    expect(await visit(bundler, '')).toEqual({ outcome: SOLVED, binaries: [] });
  });

  it('fits on wasm when the page imports that backend and gives it no paths', async () => {
    const { outcome } = await visit(bundler, `import '@tensorflow/tfjs-backend-wasm';`);
    expect(outcome).toEqual(SOLVED);
  });
});

describe('a page', () => {
  it('loads the binary from its own setWasmPaths', async () => {
    const binaries = [`${BINARIES}tfjs-backend-wasm-simd.wasm`];
    expect(await visit('esbuild', ownPaths)).toEqual({ outcome: SOLVED, binaries });
  });

  it('fits with no set-up when it is cross-origin isolated', async () => {
    expect(await visit('esbuild', '', ISOLATED)).toEqual({ outcome: SOLVED, binaries: [] });
  });

  it('fits on the threaded binary, whose memory is shared', async () => {
    const binaries = [`${BINARIES}tfjs-backend-wasm-threaded-simd.wasm`];
    expect(await visit('esbuild', ownPaths, ISOLATED)).toEqual({ outcome: SOLVED, binaries });
  });

  it("compiles an objective under a policy that allows only 'wasm-unsafe-eval'", async () => {
    const policy = { 'Content-Security-Policy': "default-src 'self' 'wasm-unsafe-eval'" };
    const { outcome } = await visit('esbuild', '', policy, minimizeInPage);
    const x = [expect.closeTo(Math.log(2), 4), expect.closeTo(Math.log(5), 4)];
    expect(outcome).toEqual(
      ['float32', 'float64'].map((precision) => ({ precision, compiled: 'wasm', x })),
    );
  });

  it('is told what its Content-Security-Policy must allow', async () => {
    const policy = { 'Content-Security-Policy': "script-src 'self'" };
    await expect(visit('esbuild', '', policy)).rejects.toThrow("'wasm-unsafe-eval' in script-src");
  });
});
