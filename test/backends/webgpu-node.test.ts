import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { selectBackend } from 'tfjs-cg';
import { beforeAll, describe, expect, it } from 'vitest';
import { meter } from '../../bench/device/backends/meters/webgpu.js';
import { useSwiftShader } from '../../bench/device/backends/swiftshader.js';
import { backendCases } from './cases.js';
import { spamCases } from './spam-cases.js';
import { runWebgpuCase, webgpuCases } from './webgpu-cases.js';

beforeAll(useSwiftShader);

// webgpu-cases.ts has imported tfjs's backend before there was a navigator.gpu to register it for.
describe('webgpu in Node', () => {
  beforeAll(async () => {
    expect(await selectBackend('webgpu')).toEqual({ name: 'webgpu', gpu: false, skipped: [] });
  });

  // In software, the longer fit to spam takes minutes.
  for (const { title, run } of [...backendCases, spamCases[0]]) it(title, () => run(meter));
  for (const [index, { title }] of webgpuCases.entries()) it(title, () => runWebgpuCase(index));
});

describe('a Node script', () => {
  /** Resolves to the script's output if it exits by itself with code 0. */
  async function runScript(body: string, env = {}) {
    const script = `
      import * as tf from '@tensorflow/tfjs';
      import { minimize, selectBackend } from './src/index.ts';
      ${body}
      const { x } = await minimize((x) => x.sub(3).square().sum(), tf.zeros([1]));
      console.log(tf.getBackend(), (await x.data())[0].toFixed(3));`;
    const args = ['--import', 'tsx', '--input-type=module', '--eval', script];
    const options = { env: { ...process.env, ...env }, timeout: 120_000 };
    return (await promisify(execFile)(process.execPath, args, options)).stdout;
  }

  it('exits by itself after a run, also where navigator is read-only', async () => {
    const output = await runScript(`
      const navigator = globalThis.navigator ?? {};
      Object.defineProperty(globalThis, 'navigator', { get: () => navigator });
      await selectBackend('webgpu');`);
    expect(output).toBe('webgpu 3.000\n');
  });

  it('keeps the backend that it started itself', async () => {
    const output = await runScript(`
      const { create, globals } = await import('webgpu');
      Object.assign(globalThis, globals).navigator ??= {};
      navigator.gpu = create([]);
      await import('@tensorflow/tfjs-backend-webgpu');
      await tf.ready();
      const own = tf.backend();
      await selectBackend('webgpu');
      console.log(tf.backend() === own);`);
    expect(output).toBe('true\nwebgpu 3.000\n');
  });

  it('is told how to get an adapter, and stays on its backend', async () => {
    const output = await runScript(
      `await tf.setBackend('cpu');
      await selectBackend('webgpu').catch((error) => console.log(error.message));`,
      { VK_ICD_FILENAMES: 'no-such-driver.json' },
    );
    expect(output).toMatch(/no adapter.*VK_ICD_FILENAMES.*\ncpu 3.000\n$/);
  });
});
