import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type ModulePage, openModule } from '../../bench/device/backends/chromium.js';
import { backendCases } from './cases.js';

/** Runs every backend case in headless Chromium, on its software GPU. */
export function describeInChromium(backend: 'webgpu' | 'webgl') {
  describe(`${backend} in Chromium`, () => {
    let page: ModulePage;
    beforeAll(async () => {
      page = await openModule('test/backends/in-page.ts');
      const selection = await page.call('selectBackend', backend);
      expect(selection).toEqual({ name: backend, gpu: false, skipped: [] });
    });
    afterAll(() => page?.close());

    for (const [index, { title }] of backendCases.entries()) {
      it(title, () => page.call('runCase', backend, index));
    }
  });
}
