import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, it } from 'vitest';
import { SOFTWARE_GPU } from '../../bench/device/backends/chromium.js';
import { CHECKOUT } from './consumer.js';
import { usePages } from './pages.js';

const open = usePages(inject('consumers').tarball, SOFTWARE_GPU);

const manual = readFileSync(join(CHECKOUT, 'docs/bundling.md'), 'utf8');
const [scriptTag, importMap] = [...manual.matchAll(/```html\n(.*?)```/gs)].map(([, html]) => html);

/** The manual's page, with its last line of code replaced. */
function page(html: string, backends: (string | null)[]) {
  const code = `globalThis.outcome = (async () => {
    const outcomes = [];
    for (const wanted of ${JSON.stringify(backends)}) {
      const { name } = await selectBackend(wanted ?? undefined);
      const f = (x) => x.exp().sub(x.mul([2, 5])).sum();
      const { x, plan } = await minimize(f, tf.zeros([2]), { precision: 'float32' });
      outcomes.push({ name, compiled: plan.compiled, x: await x.array() });
    }
    return outcomes;
  })();`;
  return html.replace(/await selectBackend\(\);/, code);
}

const x = [expect.closeTo(Math.log(2), 3), expect.closeTo(Math.log(5), 3)];
const ON_WASM = { name: 'wasm', compiled: 'wasm', x };
const ON_WEBGPU = { name: 'webgpu', compiled: 'wgsl', x };

describe('a page with no bundler', () => {
  it.each([
    ['a script tag', scriptTag],
    ['an import map', importMap],
  ])('runs generated kernels from %s and two files', async (_, html) => {
    // The adapter is software, so the default passes over it.
    const { outcome, requests, errors } = await open(page(html, [null, 'webgpu']));
    expect({ outcome, errors }).toEqual({ outcome: [ON_WASM, ON_WEBGPU], errors: [] });
    expect(requests).toHaveLength(2);
  });

  it("uses the backends of the page's own script tags", async () => {
    const own = ['wasm', 'webgpu'].map(
      (name) =>
        `<script src="node_modules/@tensorflow/tfjs-backend-${name}/dist/tf-backend-${name}.min.js"></script>`,
    );
    const html = scriptTag.replace('</script>', `</script>${own.join('')}`);
    const { outcome } = await open(page(html, ['wasm', 'webgpu']));
    expect(outcome).toEqual([ON_WASM, ON_WEBGPU]);
  });

  it('is told when tfjs is missing', async () => {
    const { errors } = await open(scriptTag.replace(/^.*tf\.min\.js.*$/m, ''));
    expect(errors[0]).toMatch('needs TensorFlow.js');
  });
});
