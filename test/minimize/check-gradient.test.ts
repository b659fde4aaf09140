import * as tf from '@tensorflow/tfjs';
import { checkGradient, checkGradientFloat64 } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { MGH, startAt } from '../fixtures/mgh/problems.js';
import { owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';
import { onTensors, separable } from './robustness/solvers.js';

useWasmWithoutLeaks();

const { abs, cos, log, sign, sin, sqrt } = Math;

const wavy = (height = 1, width = 1) =>
  separable(
    (x, i) => height * (sin(x / width) + (x / width - i - 2) ** 2),
    (x, i) => (height / width) * (cos(x / width) + 2 * (x / width - i - 2)),
  );

const spoiled = (f, change) => (x, gradient) => {
  const value = f(x, gradient);
  for (let i = 0; i < x.length; i++) gradient[i] = change(gradient[i], i);
  return value;
};

const FAULTS = [
  ['a wrong sign', (entry) => -entry, 2, /wrong at x\[\d\]/],
  ['a factor 2', (entry) => 2 * entry, 0.5, /wrong at x\[\d\]/],
  ['one missing entry', (entry, i) => (i === 1 ? 0 : entry), 1, /x\[1\]: supplied 0, estimated -/],
];

describe.each([
  ['float32', (f, x) => checkGradient(onTensors(f), vector(x)), [1e-15, 1, 1e15]],
  ['float64', async (f, x) => checkGradientFloat64(f, x), [1e-140, 1e-15, 1, 1e15, 1e140]],
])('in %s', (_, check, scales) => {
  const sizes = scales.flatMap((height) => scales.map((width) => [height, width]));

  test.each(sizes)(
    'with f of size %d and x of size %d, only faults fail',
    async (height, width) => {
      const [f, x] = [wavy(height, width), [0.3 * width, -2 * width, 0]];
      expect((await check(f, x)).message).toMatch(/agrees/);
      for (const [fault, change, error, message] of FAULTS) {
        const result = await check(spoiled(f, change), x);
        expect(result.message, fault).toMatch(message);
        expect(result.error, fault).toBeCloseTo(error, 1);
      }
    },
  );

  test.each([
    ['at a minimum', (x) => (x - 1) ** 2 + (x - 1) ** 3, (x) => 2 * x - 2 + 3 * (x - 1) ** 2, 1],
    ['at a flat point', (x) => x ** 3, (x) => 3 * x * x, 0],
    ['at a kink', abs, (x) => sign(x) || -1, 0],
    ['beside a kink', (x) => abs(x - 1), (x) => sign(x - 1), 1.000001],
    ['near an edge at 0', log, (x) => 1 / x, 1e-20],
    ['near an edge at 1', (x) => log(x - 1), (x) => 1 / (x - 1), 1.00001],
    ['on an edge', (x) => x ** 1.5, (x) => 1.5 * sqrt(x), 0],
    ['under a large offset', (x) => 1e12 + sin(x), cos, 1],
    ['on a ripple', (x) => x + sin(1e4 * x) / 1e4, (x) => 1 + cos(1e4 * x), 1],
  ])('a right gradient passes %s', async (_, value, slope, x) => {
    const { ok, message } = await check(separable(value, slope), [x]);
    expect(ok, message).toBe(true);
  });

  test('a fault shows near an edge, and at a tiny entry', async () => {
    const edge = separable(
      (x) => log(x - 1),
      (x) => 2 / (x - 1),
    );
    expect((await check(edge, [1.001])).ok).toBe(false);
    expect((await check(spoiled(wavy(), FAULTS[1][1]), [1e-20])).ok).toBe(false);
  });

  test('the 35 test problems pass, from three starts each', async () => {
    for (const problem of MGH) {
      for (const factor of [1, 10, 100]) {
        const { message } = await check(problem.f, startAt(problem, factor));
        expect(message, `${problem.name} × ${factor}`).not.toMatch(/wrong/);
      }
    }
  });

  test.each([
    [/x\[1\] is NaN/, wavy(), [0, NaN]],
    [/value is NaN/, separable(log, sign), [-1]],
    [/gradient is Infinity at x\[1\]/, separable(sqrt, (x) => 0.5 / sqrt(x)), [1, 0]],
  ])('what is not finite is named: %s', async (pattern, f, x) => {
    expect(await check(f, x)).toEqual({
      ok: false,
      error: NaN,
      message: expect.stringMatching(pattern),
    });
  });
});

test('the message names an entry of a structure, with both values', async () => {
  const mask = owned(tf.tensor2d([1, 1, 0.5, 1], [2, 2]));
  const valueAndGradient = ({ b, w }) => ({
    value: w.square().sum().add(b),
    gradient: { b: tf.scalar(1), w: w.mul(2).mul(mask) },
  });
  const x = owned({ b: tf.scalar(0), w: tf.fill([2, 2], 3) });
  const { message } = await checkGradient({ valueAndGradient }, x);
  const [, estimated] = message.match(/wrong at x\.w\[1, 0\]: supplied 3, estimated ([\d.]+)\.$/);
  expect(Number(estimated)).toBeCloseTo(6, 2);
});

test('a throw from the objective leaks nothing', async () => {
  let calls = 0;
  const objective = (x) => {
    if (++calls === 3) throw new Error('mine');
    return x.square().sum();
  };
  await expect(checkGradient(objective, vector([1, 2]))).rejects.toThrow('mine');
});
