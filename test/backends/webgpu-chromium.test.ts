import { afterAll, beforeAll, describe, it } from 'vitest';
import { type ModulePage, openModule } from '../../bench/device/backends/chromium.js';
import { describeInChromium } from './page.js';
import { webgpuCases } from './webgpu-cases.js';

describeInChromium('webgpu');

describe('the WebGPU device in Chromium', () => {
  let page: ModulePage;
  beforeAll(async () => {
    page = await openModule('test/backends/webgpu-cases.ts');
  });
  afterAll(() => page?.close());

  for (const [index, { title }] of webgpuCases.entries()) {
    it(title, () => page.call('runWebgpuCase', index));
  }
});
