import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { extname, join } from 'node:path';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect } from 'vitest';
import { launchChromium } from '../../bench/device/backends/chromium.js';

const TYPES = { '.js': 'text/javascript', '.wasm': 'application/wasm' };

/** Starts Chromium for a suite, and returns a way to open a page beside the files of `folder`. */
export function usePages(folder: string, flags = ['--disable-gpu']) {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchChromium(flags);
  });
  afterAll(() => browser?.close());

  /** Gives the page's `globalThis.outcome`, the files that it asked for, and its uncaught errors. */
  return async (html: string, { headers = {} } = {}) => {
    const requests: string[] = [];
    const server = createServer(({ url = '/' }, response) => {
      const type = TYPES[extname(url) as keyof typeof TYPES];
      if (type) requests.push(url);
      if (url === '/') {
        response.writeHead(200, { ...headers, 'Content-Type': 'text/html; charset=utf-8' });
        response.end(html);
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
      const errors: string[] = [];
      page.on('request', (request) => {
        if (new URL(request.url()).origin !== origin) foreign.push(request.url());
      });
      page.on('pageerror', ({ message }) => errors.push(message));
      await page.goto(origin);
      const outcome = await page.evaluate('globalThis.outcome');
      expect(foreign).toEqual([]);
      return { outcome, requests, errors };
    } finally {
      await page.close();
      server.close();
    }
  };
}
