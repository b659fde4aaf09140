// The sweep of tfjs's ops and layers, on the backends that `npm run test:slow` does not reach.
import { selectBackend } from 'tfjs-cg';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { type ModulePage, openModule } from '../../bench/device/backends/chromium.js';
import { useSwiftShader } from '../../bench/device/backends/swiftshader.js';
import { checkEdge, GRADIENTS } from '../autodiff/edge-cases.js';
import { checkOn, SWEEP } from '../autodiff/sweep/index.js';

// Most of the time goes to compiling shaders, on one core. So Node and Chromium work side by side,
// each on one case at a time, since each has one tfjs engine.
describe.concurrent('in Node', () => {
  describe.sequential.each([
    ['tensorflow', 'tfjs-node-gpu'],
    ['webgpu', 'webgpu'],
  ] as const)('gradients on %s', (backend, choice) => {
    beforeAll(async () => {
      await useSwiftShader();
      await selectBackend(choice);
    });

    for (const entry of SWEEP) it(entry.name, () => checkOn([backend], entry));
    for (const name in GRADIENTS) it(`edge: ${name}`, () => checkEdge(name));
  });
});

describe.concurrent('in Chromium', () => {
  describe.sequential('gradients on webgl', () => {
    let page: ModulePage;
    beforeAll(async () => {
      page = await openModule('test/backends/gradients-in-page.ts');
      await page.call('selectBackend', 'webgl');
    });
    afterAll(() => page?.close());

    for (const [index, { name }] of SWEEP.entries()) it(name, () => page.call('runEntry', index));
    for (const name in GRADIENTS) it(`edge: ${name}`, () => page.call('checkEdge', name));
  });
});
