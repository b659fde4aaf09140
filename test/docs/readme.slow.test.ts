import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { readmeExamples } from '../fixtures/readme-examples.js';

/** Makes console.log print its arguments as a line of JSON, with typed arrays as plain ones. */
const LOG_AS_JSON = `console.log = (...values) => process.stdout.write(
  JSON.stringify(values, (_, value) => (ArrayBuffer.isView(value) ? [...value] : value)) + '\\n');
`;

/**
 * The values in a comment such as `'converged', [1, 0.84]`. A number with a decimal point may be
 * off by one in its last digit, and all else is exact.
 */
function promisedBy(comment: string) {
  const json = comment.replaceAll("'", '"').replace(/-?\d+\.\d+/g, '{"about":"$&"}');
  return JSON.parse(`[${json}]`, (_, value) => {
    if (!value?.about) return value;
    const digits = value.about.split('.')[1].length;
    return expect.closeTo(Number(value.about), digits - Math.log10(2));
  });
}

it('finds examples in the README', () => {
  expect(readmeExamples.length).toBeGreaterThan(0);
});

// A process each, so that no example leans on the backend or the imports of another.
it.each(readmeExamples)('prints what the README promises at line $line', ({ code }) => {
  const promises = [...code.matchAll(/^console\.log\(.*\); \/\/ (.+)$/gm)];
  expect(promises.length).toBeGreaterThan(0);
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['--import=tsx', '--input-type=module'],
    {
      input: LOG_AS_JSON + code,
      encoding: 'utf8',
      timeout: 100_000,
    },
  );
  expect(status, stderr).toBe(0);
  const printed = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(printed).toEqual(promises.map(([, comment]) => promisedBy(comment)));
});

// The lines are for a POSIX shell.
it.skipIf(process.platform === 'win32')(
  "predicts as well as the README's command lines promise",
  () => {
    const [script, data] = readFileSync('README.md', 'utf8').match(/^DATA=(\S+)[^`]+/m);
    const [rows, percent] = script
      .match(/(\d+) rows, (\d+)%/)
      .slice(1)
      .map(Number);
    const command = `"${process.execPath}" --import=tsx "${resolve('src/cli/main.ts')}"`;
    const cwd = mkdtempSync(join(tmpdir(), 'tfjs-cg-'));
    const lastColumn = (path: string) =>
      readFileSync(join(cwd, path), 'utf8')
        .trim()
        .split(/\r?\n/)
        .slice(1)
        .map((line) => line.split(',').at(-1));
    try {
      symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
      const lines = script.replaceAll('npx tfjs-cg', command);
      const { status, stderr } = spawnSync('sh', ['-ec', lines], { cwd, encoding: 'utf8' });
      expect(status, stderr).toBe(0);
      const [predicted, actual] = ['predictions.csv', data].map(lastColumn);
      expect(predicted).toContain('rain');
      expect(predicted).toHaveLength(rows);
      const right = predicted.filter((label, row) => label === actual[row]);
      expect(Math.round((100 * right.length) / rows)).toBe(percent);
    } finally {
      rmSync(cwd, { recursive: true });
    }
  },
);
