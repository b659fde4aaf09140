import type { Browser, Page } from 'playwright-core';
import { createServer, type ViteDevServer } from 'vite';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { launchChromium, SOFTWARE_GPU } from '../../bench/device/backends/chromium.js';

const PATIENCE = { timeout: 180_000, interval: 250 };
const METHODS = ['cg', 'adam'];

let server: ViteDevServer;
let browser: Browser;
let page: Page;
let problems: string[];

beforeAll(async () => {
  server = await createServer({
    configFile: 'examples/page/vite.config.ts',
    server: { port: 0, watch: null },
    logLevel: 'warn',
  });
  await server.listen();
});
afterEach(async () => {
  await browser?.close();
  expect(problems).toEqual([]);
});
afterAll(() => server?.close());

async function open(flags) {
  const [url] = server.resolvedUrls.local;
  problems = [];
  browser = await launchChromium(flags);
  page = await browser.newPage({ viewport: { width: 1120, height: 860 } });
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => {
    const address = request.url().replace(/^blob:/, '');
    if (!address.startsWith(url)) problems.push(`a request for ${address}`);
  });
  await page.goto(url);
}

const button = (name) => page.getByRole('button', { name });
const status = () => page.getByRole('status').textContent();
const figure = async (method, name) => Number(await page.textContent(`#${method}-${name}`));

/** Starts a run, and returns the status once the backend has started or failed. */
async function start(backend, seconds) {
  await page.getByLabel('Backend').selectOption({ label: backend });
  await page.getByLabel('Seconds', { exact: true }).fill(String(seconds));
  await button('Start').click();
  await expect.poll(status, PATIENCE).not.toMatch(/^Starting/);
  return status();
}

/** The wave's mean square is near 0.29, and no plane explains a tenth of it. */
const PLATEAU = 0.26;

async function expectBothBelow(loss) {
  for (const method of METHODS) {
    await expect.poll(() => figure(method, 'loss'), PATIENCE).toBeLessThan(loss);
  }
}

/** How far down the chart each point of each curve is drawn. */
async function curveDepths() {
  const curves = await page
    .locator('#chart .mark-line path')
    .evaluateAll((paths) => paths.map((path) => path.getAttribute('d') ?? ''));
  return curves.map((d) => [...d.matchAll(/,([\d.]+)/g)].map(([, y]) => Number(y)));
}

async function haveBothFallen() {
  const falling = (await curveDepths()).filter((depths) => depths.at(-1) > depths[0]);
  return falling.length === METHODS.length;
}

it('draws two falling curves from one point, and finishes when the time is up', async () => {
  await open([]);
  await start('auto', 10);
  await expect.poll(status, PATIENCE).toBe('Finished on wasm.');
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });

  const [cg, adam] = await curveDepths();
  expect(cg[0]).toBe(adam[0]);
  expect(await haveBothFallen()).toBe(true);
  for (const method of METHODS) expect(await figure(method, 'seconds')).toBeGreaterThanOrEqual(10);
});

// A step takes seconds on a software GPU, so any fall will do.
it('trains until stopped, and then again on another backend', async () => {
  await open(SOFTWARE_GPU);
  for (const backend of ['webgl', 'webgpu']) {
    expect(await start(backend, 600)).toBe(`Training on ${backend}…`);
    await expect.poll(haveBothFallen, PATIENCE).toBe(true);
    await button('Stop').click();
    expect(await status()).toBe('Stopped.');
    await expect.poll(() => page.workers().length, PATIENCE).toBe(0);
  }
});

it('shows why a backend cannot start, and can still use another', async () => {
  await open(['--disable-gpu']);
  expect(await start('webgpu', 600)).toMatch(/^Cannot use the backend 'webgpu': \w+/);
  expect(await start('wasm', 600)).toBe('Training on wasm…');
  await expectBothBelow(PLATEAU);
});
