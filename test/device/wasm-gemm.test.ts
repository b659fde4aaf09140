import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { gemm } from '../../src/device/wasm/gemm.js';
import { wasmRuntime } from '../../src/device/wasm/index.js';
import { useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

/** Small integers, whose sums are exact. */
function integers(length, seed) {
  let state = seed;
  return new Float32Array(length).map(() => {
    state = (state * 48_271) % 2_147_483_647;
    return (state % 9) - 4;
  });
}

function multiply(x, y, [rows, inner, columns], [transposeA, transposeB]) {
  const runtime = wasmRuntime();
  const { heap } = runtime;
  return tf.tidy(() => {
    const a = { address: heap.addressOf(tf.tensor(x)), isTransposed: transposeA };
    const b = { address: heap.addressOf(tf.tensor(y)), isTransposed: transposeB };
    const fill = (out) => gemm(runtime, { a, b, rows, inner, columns }, out);
    return heap.vector(rows * columns, fill).dataSync();
  });
}

function expectProduct(x, y, sizes, transposes) {
  const [rows, inner, columns] = sizes;
  const [aRow, aInner] = transposes[0] ? [1, rows] : [inner, 1];
  const [bInner, bColumn] = transposes[1] ? [1, inner] : [columns, 1];
  const wrong = multiply(x, y, sizes, transposes).findIndex((actual, at) => {
    const [i, j] = [Math.floor(at / columns), at % columns];
    let sum = 0;
    for (let k = 0; k < inner; k++) sum += x[i * aRow + k * aInner] * y[k * bInner + j * bColumn];
    return !Object.is(actual + 0, sum + 0);
  });
  expect(wrong).toBe(-1);
}

const oneOf = (...choices) => fc.constantFrom(...choices);
const flags = fc.tuple(fc.boolean(), fc.boolean(), fc.boolean());
const forAll = (sizes, numRuns, check) =>
  fc.assert(fc.property(fc.tuple(...sizes), flags, check), { seed: 1, numRuns });

function expectDense(sizes, transposes) {
  const [rows, inner, columns] = sizes;
  expectProduct(integers(rows * inner, 1), integers(inner * columns, 2), sizes, transposes);
}

it('multiplies at awkward shapes, in all transpositions', () => {
  const side = oneOf(1, 2, 3, 4, 5, 7, 9, 10, 12, 13, 19, 32, 37);
  forAll([side, oneOf(1, 2, 5, 32, 129, 300), side], 150, expectDense);
});

it.each([
  [[1031, 67, 21]],
  [[21, 5003, 10]],
  [[3, 40_001, 5]],
  [[131, 300, 141]],
  [[9, 130, 1101]],
  [[300, 20, 270]],
])('multiplies in parts at %j', (sizes) => {
  for (const at of [0, 1, 2, 3]) expectDense(sizes, [at > 1, at % 2 === 1]);
});

it('keeps a long inner sum accurate', () => {
  const tenths = new Float32Array(200_006).fill(0.1);
  for (const entry of multiply(tenths, tenths, [2, 100_003, 2], [false, false])) {
    expect(Math.abs(entry / (100_003 * Math.fround(0.1) ** 2) - 1)).toBeLessThan(3e-6);
  }
});

it.each([[NaN], [Infinity], [1]])('multiplies mostly zeros, with a %d in either factor', (odd) => {
  forAll([oneOf(67, 200), oneOf(64, 131), oneOf(10, 16, 32, 45, 70)], 15, (sizes, flags) => {
    const [rows, inner, columns] = sizes;
    const x = integers(rows * inner, 1).map((value) => (value > 3 ? value : 0));
    const y = integers(inner * columns, 2);
    (flags[2] ? x : y)[70] = odd;
    expectProduct(x, y, sizes, flags);
  });
});
