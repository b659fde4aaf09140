import { afterEach, expect, it, vi } from 'vitest';

afterEach(() => vi.restoreAllMocks());

/** Runs an example on wasm in this process, and returns what it prints. */
async function outputOf(load, iterations) {
  const flags = ['--backend=wasm', `--iterations=${iterations}`];
  vi.spyOn(process, 'argv', 'get').mockReturnValue(['node', 'example', ...flags]);
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  await load();
  return log.mock.calls.join('\n');
}

it('classifies held-out digits by convolutions', async () => {
  const output = await outputOf(() => import('../examples/convolution.js'), 15);
  expect(Number(output.match(/(\S+)% of held-out digits are wrong/)[1])).toBeLessThan(15);
});

it("finds the oscillator's exact solution from its equation", async () => {
  const output = await outputOf(() => import('../examples/oscillator.js'), 300);
  expect(Number(output.match(/Largest error: +(\S+)/)[1])).toBeLessThan(1e-3);
});
