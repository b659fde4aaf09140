import * as tf from '@tensorflow/tfjs';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { type ModulePage, openModule } from '../../bench/device/backends/chromium.js';
import type { Traffic } from '../../bench/device/backends/meter.js';
import { startWebgl } from '../../src/device/webgl/start.js';
import { range } from '../device/contract-support.js';
import { describeInChromium } from './page.js';
import { FORMULAS } from './webgl-draws.js';

type Counts = Record<string, number>;

describeInChromium('webgl');

it('says in Node that webgl needs a browser', async () => {
  await tf.setBackend('cpu');
  await expect(startWebgl(true)).rejects.toThrow('needs a browser');
  expect(tf.getBackend()).toBe('cpu');
});

describe('webgl in a fresh page', () => {
  let page: ModulePage;
  const call: ModulePage['call'] = (...args) => page.call(...args);
  const failure = (pattern: RegExp) => ({ message: expect.stringMatching(pattern), leaked: 0 });
  const lost = failure(/context was lost.*selectBackend\('webgl'\)/);

  beforeAll(async () => {
    page = await openModule('test/backends/webgl-in-page.ts');
  });
  beforeEach(async () => {
    await page.page.reload();
  });
  afterAll(() => page?.close());

  it('passes over software GPUs for wasm, yet starts on one by name', async () => {
    const reason = expect.stringMatching(/software/);
    expect(await call('selectBackend')).toEqual({
      name: 'wasm',
      gpu: false,
      skipped: [
        { name: 'webgpu', reason },
        { name: 'webgl', reason },
      ],
    });
    expect(await call('selectBackend', 'webgl')).toMatchObject({ name: 'webgl', gpu: false });
  });

  describe.each([
    [{ WEBGL_FORCE_F16_TEXTURES: true }, /only float16.*WEBGL_FORCE_F16_TEXTURES.*wasm/],
    [{ WEBGL_RENDER_FLOAT32_CAPABLE: false }, /only float16.*wasm/],
    [{ WEBGL_VERSION: 1 }, /WebGL 2 is needed.*wasm/],
  ])('with %o', (flags, refusal) => {
    beforeEach(async () => {
      await call('setFlags', { ...flags, SOFTWARE_WEBGL_ENABLED: true });
    });

    it('refuses to start, and keeps the active backend', async () => {
      await call('selectBackend', 'cpu');
      await expect(call('selectBackend', 'webgl')).rejects.toThrow(refusal);
      expect(await call('getBackend')).toBe('cpu');
    });

    it('refuses to solve on a backend that the user set', async () => {
      expect(await call('setBackend', 'webgl')).toBe(true);
      await expect(call('solve')).rejects.toThrow(refusal);
    });
  });

  describe('once started', () => {
    beforeEach(async () => {
      await call('selectBackend', 'webgl');
    });

    it.each(['loseInMidRun', 'loseDuringRead'])('rejects, then starts anew: %s', async (name) => {
      expect(await call(name)).toEqual(lost);
      await expect(call('solve')).rejects.toThrow('context was lost');
      await call('selectBackend', 'webgl');
      expect(await call('solve')).toBeLessThan(1e-2);
    });

    it('waits on no timer', async () => {
      expect(await call('solveWithoutTimers')).toEqual({
        timers: 0,
        error: expect.closeTo(0, 2),
        slope: expect.closeTo(2, 3),
        device: 'webgl',
      });
    });

    it('takes as few draws for many vectors as the texture units allow', async () => {
      const { units, reduce, combine } = (await call('drawsForPairs', 20, 1031)) as Counts;
      // Two vectors are in every draw. One more draw adds the partial sums, and tfjs's read takes one.
      expect(reduce).toBe(Math.ceil(40 / (units - 2)) + 2);
      expect(combine).toBe(Math.ceil(40 / (units - 1)));
    });

    it('fuses slices, joins and broadcasts, and reduces over any axes', async () => {
      for (const [name, { draws }] of Object.entries(FORMULAS)) {
        expect(await call('drawsForFormula', name), name).toBe(draws);
      }
    });

    it('compiles no shader for a formula at a new size', async () => {
      expect(await call('shadersForSizes', [1031, 77, 5003])).toEqual([1, 0, 0]);
    });

    it('never reads a lost tensor as zeros, even if the context is restored', async () => {
      expect(await call('readLostTensor')).toEqual(Array(7).fill(lost));
    });

    it('uploads a SparseMatrix again to a new context', async () => {
      expect(await call('multiplyAcrossLoss')).toEqual(Array(2).fill([21, 43]));
    });

    it.each(['sparse', 'dense'])('fits a %s X that is larger than a texture', async (layout) => {
      await call('setFlags', { WEBGL_MAX_TEXTURE_SIZE: 128 });
      const { gap, ...fit } = (await call('fitGap', `${layout} fitLinear`, 40_000)) as Counts;
      expect(fit).toEqual({ status: 'converged', device: 'webgl', leaked: 0 });
      expect(gap).toBeLessThan(1e-6);
    });

    it('fits a tensor that is larger than a texture', async () => {
      await call('setFlags', { WEBGL_MAX_TEXTURE_SIZE: 128 });
      expect(await call('fitTensor', 4001, 9)).toEqual(range(9).map((j) => expect.closeTo(j, 3)));
    });

    it.each([100, 1601])('multiplies by %i rows, at 40 to a texture', async (rows) => {
      await call('setFlags', { WEBGL_MAX_TEXTURE_SIZE: 64 });
      const total = (rows * (rows - 1)) / 2;
      expect(await call('multiplyRamp', rows, 101)).toEqual([
        range(rows).flatMap((row) => [101 * row, 202 * row]),
        range(101).flatMap(() => [total, 2 * total]),
      ]);
    });

    it('names the sizes of a vector over the texture limit', async () => {
      await call('setFlags', { WEBGL_MAX_TEXTURE_SIZE: 64 });
      expect(await call('exceedTextures', 5003)).toEqual([
        failure(/5003.*64 × 64 = 4096.*wasm/),
        failure(/5003 numbers.*64 × 64 = 4096.*wasm/),
        // The objective's own op comes first, and tfjs refuses it.
        failure(/71x71.*64x64/),
      ]);
    });

    it.each([8192, 256])('takes 200 sums and 64 terms on textures of side %i', async (side) => {
      await call('setFlags', { WEBGL_MAX_TEXTURE_SIZE: side });
      expect(await call('manySums', 200, 40_001)).toMatchObject({
        sums: range(200).map((k) => k * 40_001),
        total: [(63 * 64) / 2],
        traffic: { reads: 2, largestUploadBytes: 0 },
      });
    });

    it('keeps tiny vectors on the device, and reads a few floats a sum', async () => {
      const { traffic } = (await call('manySums', 200, 3)) as { traffic: Traffic };
      expect(traffic).toMatchObject({ reads: 2, largestUploadBytes: 0 });
      expect(traffic.largestReadBytes).toBeLessThanOrEqual(200 * 8 * 4);
    });

    it('keeps the sign of an infinite sum', async () => {
      expect(await call('infiniteSums')).toEqual([-Infinity, Infinity, Infinity, NaN, NaN]);
    });

    it("combines with coefficients outside float32's range", async () => {
      expect(await call('scale', 2 ** 150, 2 ** -100)).toEqual([2 ** 50]);
      expect(await call('scale', -(2 ** -170), 2 ** 100)).toEqual([-(2 ** -70)]);
    });

    it('takes vectors that are on the host, packed, reshaped or sliced', async () => {
      expect(await call('doubleEveryLayout')).toEqual(Array(4).fill(range(315).map((k) => 2 * k)));
    });

    it('tells apart indices beyond 2²⁴', async () => {
      const indices = range(4).map((k) => 2 ** 24 + k);
      expect(await call('multiplyAtColumns', indices)).toEqual(Array(2).fill([1, 2, 3, 4]));
    });
  });
});
