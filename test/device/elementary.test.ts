// The generated elementary functions, against the host's.
import { expect, test } from 'vitest';
import { Evaluator } from '../../src/autodiff/compiler.js';
import { inFloat64 } from '../fixtures/float64.js';
import { range } from '../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

/** By the positive series 2/√π · exp(−x²) · Σ 2ⁿx²ⁿ⁺¹/(2n + 1)!!. */
function erf(x) {
  if (!(Math.abs(x) < 6)) return Math.sign(x);
  let sum = 0;
  for (let n = 1, term = x; n < 200; term *= (2 * x * x) / (2 * n++ + 1)) sum += term;
  return (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * sum;
}

const ON_HOST =
  'exp expm1 log log1p sqrt tanh sinh cosh sin cos tan atan asin acos asinh acosh atanh';
const EXACT = {
  ...Object.fromEntries(ON_HOST.split(' ').map((name) => [name, Math[name]])),
  sigmoid: (x) => (x < 0 ? Math.exp(x) / (1 + Math.exp(x)) : 1 / (1 + Math.exp(-x))),
  softplus: (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))),
  erf,
};

const bothSigns = (values) => values.flatMap((x) => [x, -x]);
const SPECIAL = [0, 1, Infinity, NaN, 88.7, 100, 709.5, 745, 3e38];
const INPUTS = bothSigns([
  ...range(2001, (i) => 2 ** (-149 + i * 0.138)),
  ...range(2001, (i) => i * 0.0213),
  ...SPECIAL,
]);

function expectWithin(inputs, actual, expected, relative, least) {
  const wrong = expected.findIndex((value, i) =>
    Number.isFinite(value)
      ? !(Math.abs(actual[i] - value) <= least + relative * Math.abs(value))
      : !Object.is(actual[i], value),
  );
  expect(wrong, `at ${inputs[wrong]}: ${actual[wrong]}, not ${expected[wrong]}`).toBe(-1);
}

function inFloat32(f, values) {
  const x = vector(values);
  return owned(owned(new Evaluator()).evaluate([x], () => [f(x)])[0]).dataSync();
}

test.each(Object.keys(EXACT))('%s is within a few roundings over the whole range', (name) => {
  const single = Float32Array.from(INPUTS);
  expectWithin(
    single,
    inFloat32((x) => x[name](), single),
    single.map(EXACT[name]),
    5e-7,
    3e-45,
  );
  const double = Float64Array.from(INPUTS);
  const [[actual]] = inFloat64((x) => [x[name]()], [double]);
  expectWithin(double, actual, double.map(EXACT[name]), name === 'erf' ? 2e-14 : 2e-15, 1e-323);
});

test.each([-3, -0.5, 0, 0.7, 1, 2, 2.5, 17, 20, -21])('pow takes any base to the %d', (power) => {
  const bases = Float32Array.from(
    [...bothSigns(range(200, (i) => i * 0.037)), Infinity, NaN].map((x) => x + 0),
  );
  const expected = bases.map((base) => base ** Math.fround(power));
  expectWithin(
    bases,
    inFloat32((x) => x.pow(power), bases),
    expected,
    1e-5,
    0,
  );
});

test.each([[undefined], [0], [1]])('a long compiled sum over axis %s keeps its digits', (axis) => {
  const shape = axis === 0 ? [500_001, 2] : [2, 500_001];
  const values = new Float32Array(1_000_002).fill(0.1);
  const sums = inFloat32((x) => x.reshape(shape).sum(axis), values);
  expect(Math.abs((sums[0] * sums.length) / (values[0] * values.length) - 1)).toBeLessThan(1e-6);
});
