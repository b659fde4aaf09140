import { checkGradient, checkGradientFloat64 } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { range, uniform } from '../fixtures/numbers.js';
import { useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

describe('at a million variables', () => {
  const next = uniform(1);
  const x = range(1e6, () => 1 + next());

  test.each([1, -1, 2])(
    'a noisy float32 sum tells its gradient from %d times it',
    async (factor) => {
      let calls = 0;
      const valueAndGradient = (w) => {
        calls++;
        return { value: w.square().sum(), gradient: w.mul(2 * factor) };
      };
      const { ok, message } = await checkGradient({ valueAndGradient }, vector(x));
      expect(ok, message).toBe(factor === 1);
      expect(calls).toBeLessThan(1000);
    },
  );

  test('float64 finds the one wrong entry', () => {
    let calls = 0;
    const { message } = checkGradientFloat64((w, gradient) => {
      calls++;
      let sum = 0;
      for (let i = 0; i < w.length; i++) {
        sum += w[i] * w[i];
        gradient[i] = i === 123_456 ? w[i] : 2 * w[i];
      }
      return sum;
    }, x);
    expect(message).toMatch(/wrong at x\[123456\]/);
    expect(calls).toBeLessThan(1000);
  });
});
