import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { readmeExamples } from '../fixtures/readme-examples.js';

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

it("runs the README's command lines", () => {
  const [script] = readFileSync('README.md', 'utf8').match(/^DATA=[^`]+/m);
  const command = `"${process.execPath}" --import=tsx "${resolve('src/cli/main.ts')}"`;
  const cwd = mkdtempSync(join(tmpdir(), 'tfjs-cg-'));
  try {
    symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
    const lines = script.replaceAll('npx tfjs-cg', command);
    const { status, stderr } = spawnSync('sh', ['-ec', lines], { cwd, encoding: 'utf8' });
    expect(status, stderr).toBe(0);
    expect(readFileSync(join(cwd, 'predictions.csv'), 'utf8')).toMatch(/^rain\r?$/m);
  } finally {
    rmSync(cwd, { recursive: true });
  }
});
