import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, afterEach, expect, it, vi } from 'vitest';
import { readLibsvm } from '../../src/node/read-libsvm.js';
import { type OnProgress, readBytes } from '../../src/node/source.js';
import { refusal } from './libsvm-fixtures.js';

const folder = mkdtempSync(join(tmpdir(), 'tfjs-cg-source-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.restoreAllMocks());

function saved(bytes: Uint8Array | string) {
  const path = join(folder, 'data');
  writeFileSync(path, bytes);
  return path;
}

const read = (path: string, onProgress?: OnProgress) => buffer(readBytes(path, onProgress));
const text = '1 1:1\n'.repeat(500_000);
const zipped = gzipSync(text);

it('joins the members of a gzip file, whatever its name', async () => {
  const members = fc.array(fc.uint8Array(), { minLength: 1 });
  const property = fc.asyncProperty(members, async (members) => {
    const path = saved(Buffer.concat(members.map((member) => gzipSync(member))));
    expect(await read(path)).toEqual(Buffer.concat(members));
  });
  await fc.assert(property, { seed: 1952, numRuns: 50 });
});

it.each(['', 'a', '\x1f', 'BZh9,PK\n1,2\n'])('passes %j through', async (content) => {
  expect(String(await read(saved(content)))).toBe(content);
});

it('reports progress in stored bytes', async () => {
  for (const stored of [Buffer.from(text), zipped]) {
    const onProgress = vi.fn();
    const { X } = await readLibsvm(saved(stored), { onProgress });
    expect(X.rows).toBe(500_000);
    expect(onProgress).toHaveBeenLastCalledWith(stored.length, stored.length);
  }
});

it('reads gzip from standard input, a byte at a time', async () => {
  const bytes = Array.from(gzipSync('hello'), (byte) => Buffer.of(byte));
  vi.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from(bytes) as never);
  expect(String(await read('-'))).toBe('hello');
});

it.skipIf(process.platform === 'win32')('reads a pipe, which has no total', async () => {
  const path = join(folder, 'pipe');
  execFileSync('mkfifo', [path]);
  const onProgress = vi.fn();
  const [bytes] = await Promise.all([read(path, onProgress), writeFile(path, zipped)]);
  expect(String(bytes) === text).toBe(true);
  expect(onProgress).toHaveBeenLastCalledWith(zipped.length, undefined);
});

it.runIf(existsSync('/proc/self/fd'))('closes the file when the caller stops early', async () => {
  const openFiles = () => readdirSync('/proc/self/fd').length;
  const before = openFiles();
  for (const stored of [text, gzipSync(randomBytes(2 ** 23), { level: 0 })]) {
    for await (const _ of readBytes(saved(stored))) break;
    await vi.waitFor(() => expect(openFiles()).toBe(before));
  }
});

it('names a missing file and a directory', async () => {
  const path = join(folder, 'absent');
  expect((await refusal(read(path))).message).toBe(
    `${path}: there is no such file. Check the path.`,
  );
  expect((await refusal(read(folder))).problem).toMatch(/directory/);
});

it.each([
  ['end too soon', zipped.subarray(0, -20)],
  ['damaged', Buffer.concat([zipped.subarray(0, -8), Buffer.alloc(8)])],
  ['bzip2 -d', Buffer.from('BZh91AY&SY....')],
  ['xz -d', Buffer.from('fd377a585a000004', 'hex')],
  ['zstd -d', Buffer.from('28b52ffd0458', 'hex')],
  ['Unzip', Buffer.from('504b03041400', 'hex')],
  ['Excel', Buffer.from('d0cf11e0a1b11ae1', 'hex')],
])('refuses a file with "%s"', async (words, bytes) => {
  expect((await refusal(read(saved(bytes)))).problem).toContain(words);
});
