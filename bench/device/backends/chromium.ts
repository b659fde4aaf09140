import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import * as esbuild from 'esbuild';
import { type Browser, chromium, type Page } from 'playwright-core';

const QUIET = ['--disable-quic', '--disable-background-networking', '--disable-component-update'];

/** Flags that give WebGPU and WebGL on the CPU, whatever the machine has. */
export const SOFTWARE_GPU = [
  '--enable-unsafe-webgpu',
  '--use-webgpu-adapter=swiftshader',
  '--use-angle=swiftshader',
  '--enable-unsafe-swiftshader',
];

/** The path in the CHROMIUM variable, or else `chromium` on the PATH. */
export function findChromium(): string | undefined {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((path) => join(path, 'chromium'));
  return process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
}

export function launchChromium(flags: string[]): Promise<Browser> {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('Install chromium, or set CHROMIUM to its path.');
  return chromium.launch({ executablePath, args: [...QUIET, ...flags] });
}

export interface ModulePage {
  page: Page;
  /** Calls an export of the module in the page. */
  call(name: string, ...args: unknown[]): Promise<unknown>;
  close(): Promise<void>;
}

/** Bundles a module of this checkout, and loads it in a page from 127.0.0.1. */
export async function openModule(entry: string, flags = SOFTWARE_GPU): Promise<ModulePage> {
  const { outputFiles } = await esbuild.build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    globalName: 'entry',
    alias: { 'tfjs-cg': './src/index.ts' },
  });
  const browser = await launchChromium(flags);
  const server = createServer(({ url }, response) => {
    const isScript = url === '/entry.js';
    response.setHeader('Content-Type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
    response.end(isScript ? outputFiles[0].contents : '<script src="/entry.js"></script>');
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  return {
    page,
    call: (name, ...args) =>
      page.evaluate(({ name, args }) => globalThis.entry[name](...args), { name, args }),
    async close() {
      await browser.close();
      server.close();
    },
  };
}
