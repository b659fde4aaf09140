import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname, join } from 'node:path';
import { promisify } from 'node:util';
import * as esbuild from 'esbuild';
import type { Browser } from 'playwright-core';
import * as vite from 'vite';
import { afterAll, beforeAll, describe, expect, inject, it } from 'vitest';
import webpack from 'webpack';
import { launchChromium } from '../../bench/device/backends/chromium.js';

const folder = inject('consumers').tarball;
const BINARIES = '/node_modules/@tensorflow/tfjs-backend-wasm/dist/';
const TYPES = { '.js': 'text/javascript', '.wasm': 'application/wasm' };
const ISOLATED = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

// Each makes a minified main.js in `outdir`, with the bundler's default resolution.
const bundlers = {
  esbuild: (entry: string, outdir: string) =>
    esbuild.build({
      entryPoints: { main: entry },
      outdir,
      bundle: true,
      splitting: true,
      format: 'esm',
      minify: true,
    }),
  vite: (input: string, outDir: string) =>
    vite.build({
      root: folder,
      base: './',
      configFile: false,
      logLevel: 'error',
      build: { outDir, rolldownOptions: { input, output: { entryFileNames: 'main.js' } } },
    }),
  async webpack(entry: string, path: string) {
    const compiler = webpack({
      mode: 'production',
      context: folder,
      entry,
      output: { path, publicPath: '/webpack/' },
      performance: false,
      // Its minifier takes longer than all the other tests together.
      optimization: { minimize: false },
    });
    const stats = await promisify(compiler.run.bind(compiler))();
    expect(stats?.toJson('errors-warnings')).toMatchObject({ errors: [], warnings: [] });
  },
};

// Solves diag(1, 2)·w = (3, 8).
const fitInPage = `
import { fitLinear, SparseMatrix, selectBackend } from 'tfjs-cg';
globalThis.outcome = selectBackend('wasm').then(async ({ name }) => {
  const X = SparseMatrix.fromCSR({
    rows: 2, columns: 2, rowPointers: [0, 1, 2], columnIndices: [0, 1], values: [1, 2],
  });
  const model = await fitLinear(X, [3, 8], { loss: 'squared', intercept: false });
  return { name, weights: await model.weights.array() };
});`;
const SOLVED = { name: 'wasm', weights: [expect.closeTo(3, 3), expect.closeTo(4, 3)] };

const minimizeInPage = `
import * as tf from '@tensorflow/tfjs';
import { minimize, selectBackend } from 'tfjs-cg';
async function solve(precision) {
  const f = (x) => x.exp().sub(x.mul([2, 5])).sum();
  const { x, plan } = await minimize(f, tf.zeros([2]), { precision });
  return { precision: plan.precision, compiled: plan.compiled, x: await x.array() };
}
globalThis.outcome = selectBackend('wasm').then(async () => [await solve('float32'), await solve('float64')]);`;

let browser: Browser;

beforeAll(async () => {
  browser = await launchChromium(['--disable-gpu']);
});
afterAll(() => browser?.close());

/** Bundles a page, opens it, and returns its outcome and the .wasm files that it asked for. */
async function visit(
  bundler: keyof typeof bundlers,
  setUp: string,
  headers = {},
  code = fitInPage,
) {
  writeFileSync(join(folder, 'page.mjs'), setUp + code);
  await bundlers[bundler](join(folder, 'page.mjs'), join(folder, bundler));

  const binaries: string[] = [];
  const server = createServer(({ url = '/' }, response) => {
    const type = TYPES[extname(url) as keyof typeof TYPES];
    if (url.endsWith('.wasm')) binaries.push(url);
    if (url === '/') {
      response.writeHead(200, { ...headers, 'Content-Type': 'text/html; charset=utf-8' });
      response.end(`<script type="module" src="/${bundler}/main.js"></script>`);
    } else if (type && existsSync(join(folder, url))) {
      response.writeHead(200, { ...headers, 'Content-Type': type });
      response.end(readFileSync(join(folder, url)));
    } else response.writeHead(404).end();
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const page = await browser.newPage();
  try {
    const foreign: string[] = [];
    page.on('request', (request) => {
      if (new URL(request.url()).origin !== origin) foreign.push(request.url());
    });
    await page.goto(origin);
    const outcome = await page.evaluate('globalThis.outcome');
    expect(foreign).toEqual([]);
    return { outcome, binaries };
  } finally {
    await page.close();
    server.close();
  }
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
    const policy = { 'Content-Security-Policy': "script-src 'self' 'wasm-unsafe-eval'" };
    const { outcome } = await visit('esbuild', '', policy, minimizeInPage);
    const x = [expect.closeTo(Math.log(2), 4), expect.closeTo(Math.log(5), 4)];
    expect(outcome).toEqual(
      ['float32', 'float64'].map((precision) => ({ precision, compiled: 'wasm', x })),
    );
  });

  it('is told what its Content-Security-Policy must allow', async () => {
    const policy = { 'Content-Security-Policy': "connect-src 'self'" };
    await expect(visit('esbuild', '', policy)).rejects.toThrow('blob: in connect-src');
  });
});
