import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';

/** Runs an example on wasm, and returns the numbers that the pattern finds in its output. */
function run(name, flags, pattern) {
  const args = ['--import=tsx', `examples/${name}.ts`, '--backend=wasm', ...flags];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(pattern);
  return stdout.match(pattern).slice(1).map(Number);
}

it('fits the curve on held-out points', () => {
  const [before, after] = run('curve', ['--iterations=200'], /RMSE: +(\S+) before, (\S+) after/);
  expect(after).toBeLessThan(before / 4);
});

it('classifies held-out digits', () => {
  const [accuracy] = run('digits', ['--iterations=20'], /Accuracy: +(\S+)% of 2000/);
  expect(accuracy).toBeGreaterThan(85);
});

it('denoises the image', () => {
  const pattern = /\(converged\)\nPSNR: +(\S+) dB before, (\S+) dB after/;
  const [before, after] = run('denoise', ['--size=128'], pattern);
  // Noise of deviation 0.1 under a peak of 1.
  expect(before).toBeCloseTo(20, 0);
  expect(after).toBeGreaterThan(before + 6);
});
