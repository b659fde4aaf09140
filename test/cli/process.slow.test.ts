import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { Terminal } from '../../src/cli/terminal.js';
import { cli, file, HOUSES, near, saved } from './support.js';

const main = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));
const command = (...args: string[]) => ['--import', 'tsx', main, ...args];

describe('as a process', () => {
  it.each([
    ['a table', HOUSES, [2, 10, 30]],
    ['gzipped LIBSVM', gzipSync('3 1:1\n5 1:2\n'), [2]],
    ['long LIBSVM', '3 1:1\n5 1:2\n'.repeat(20_000), [2]],
  ])('fits %s from standard input without loading tfjs', (_, input, weights) => {
    const spy = file('process.on("exit", () => console.error(typeof _tfengine))', '.mjs');
    const args = ['--import', pathToFileURL(spy).href, ...command('fit', '-', '--json', '-q')];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, {
      input,
      encoding: 'utf8',
    });
    expect([status, stderr]).toEqual([0, 'undefined\n']);
    expect(JSON.parse(stdout).weights).toEqual(near(weights));
  });

  it("keeps a column of standard input, and reads it with the fit's decimal comma", async () => {
    const model = await saved(file('x;y\n0,5;1\n1,5;3\n'));
    const args = command('predict', model, '-', '--keep', 'x', '--json');
    const { stdout } = spawnSync(process.execPath, args, { input: 'x\n1.200\n', encoding: 'utf8' });
    expect(JSON.parse(stdout)).toEqual({ predictions: near([2400], 6), kept: { x: ['1.200'] } });
  });

  it('exits with 3 on empty input', () => {
    expect(spawnSync(process.execPath, command('fit', '-'), { input: '' }).status).toBe(3);
  });

  it('ends quietly when its reader leaves', async () => {
    const rows = file(`area,city\n${'1.234567891234,Ulm\n'.repeat(50_000)}`);
    const child = spawn(process.execPath, command('predict', await saved(file(HOUSES)), rows));
    const complaints: Buffer[] = [];
    child.stderr.on('data', (chunk) => complaints.push(chunk));
    child.stdout.once('data', () => child.stdout.destroy());
    expect([...(await once(child, 'close')), complaints.join('')]).toEqual([0, null, '']);
  });

  it('ends on Ctrl-C, and leaves the old model', async () => {
    const old = file('old');
    const child = spawn(process.execPath, command('fit', '-', '--out', old));
    // More than a pipe holds, so the write ends only once the command is reading.
    child.stdin.write('3 1:1\n'.repeat(500_000), () => child.kill('SIGINT'));
    expect(await once(child, 'close')).toEqual([null, 'SIGINT']);
    expect(readFileSync(old, 'utf8')).toBe('old');
  });

  it.skipIf(process.platform === 'win32')('leaves the old model when a write falls short', () => {
    const [old, wide] = [file('old'), file('1 1:1\n2 50000:1\n', '.svm')];
    const fit = [process.execPath, ...command('fit', wide, '--l2', '1', '--out', old)];
    const env = { ...process.env, TSX_DISABLE_CACHE: '1' };
    const { status } = spawnSync('sh', ['-c', 'ulimit -f 16; exec "$@"', 'sh', ...fit], { env });
    expect(status).not.toBe(0);
    expect(readFileSync(old, 'utf8')).toBe('old');
  });
});

it('gives its version, and help with examples', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await cli('--version')).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  for (const args of [[], ['fit'], ['predict']]) {
    const stdout = expect.stringMatching(/Examples:.*Exit codes:/s);
    expect(await cli(...args, '--help')).toMatchObject({ code: 0, stdout });
  }
  expect(await cli()).toMatchObject({ code: 2, stderr: expect.stringContaining('Usage:') });
});

it.each([
  [true, '\r\x1b[Kbusy\r\x1b[Knote: done\n'],
  [false, 'note: done\n'],
])('shows progress only on a terminal (%s), and erases it', (isTTY, expected) => {
  const write = vi.fn();
  const stderr = Object.assign(new Writable(), { isTTY, write });
  const terminal = new Terminal({ stdout: new Writable(), stderr });
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 1000);
  terminal.progress(() => 'busy');
  terminal.progress(() => 'too soon');
  terminal.note('done');
  clock.mockRestore();
  expect(write.mock.calls.join('')).toBe(expected);
});
