import { expect, it } from 'vitest';
import { verdict } from '../../bench/device/backends/verdict.js';

/** Runs at sizes 10, 100 and 1,000 that take these times. */
function runtime(name: string, gpu: boolean, times: number[], last = {}) {
  const runs = times.map((time, at) => ({
    problem: 'minimize',
    size: 10 ** (at + 1),
    device: name,
    status: 'converged',
    iterations: 5,
    value: 1,
    gap: 1e-8,
    firstSeconds: 99,
    seconds: [time, time, 99],
    ...(at === 2 && last),
  }));
  return { name, gpu, adapter: 'an adapter', runs };
}

const conclusionFor = (other) =>
  verdict('', [other, runtime('wasm', false, [2, 2, 2])], []).split('### Verdict')[1];

it.each([
  [[3, 1, 0.5], {}, /beat wasm from size 100\*\* \(4.0 times/],
  [[1, 3, 1], {}, /beat wasm from size 1,000/],
  [[1, 1, 4], {}, /did not beat wasm\*\* \(0.50 times/],
  [[1, 1, 1], { device: 'wasm' }, /did not beat wasm/],
  [[1, 1, 1], { gap: 1e-5 }, /no comparison.*Failed\*\* on webgpu/s],
  [[1, 1, 1], { gap: NaN }, /no comparison.*Failed\*\* on webgpu/s],
  [[1, 1, 1], { error: 'lost' }, /no comparison.*Failed\*\* on webgpu/s],
])('judges a GPU with times %j and %o', (times, last, expected) => {
  expect(conclusionFor(runtime('webgpu', true, times, last))).toMatch(expected);
});

it('gives a software adapter no win', () => {
  const text = conclusionFor(runtime('webgl', false, [1, 1, 1]));
  expect(text).toMatch(/No real GPU.*its times mean nothing/s);
  expect(text).not.toContain('beat wasm');
});
