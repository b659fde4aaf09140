import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { readmeExamples } from './readme-examples.js';

it('finds examples in the README', () => {
  expect(readmeExamples.length).toBeGreaterThan(0);
});

// A process each, so that no example leans on the backend or the imports of another.
it.each(readmeExamples)('runs the README example at line $line', ({ code }) => {
  const { status, stderr } = spawnSync(process.execPath, ['--import=tsx', '--input-type=module'], {
    input: code,
    encoding: 'utf8',
    timeout: 100_000,
  });
  expect(status, stderr).toBe(0);
});
