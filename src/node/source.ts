import { open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { FileError } from './file-error.js';

/** Counts bytes as stored, before gunzipping. A pipe has no total. */
export type OnProgress = (bytesRead: number, totalBytes: number | undefined) => void;

export const CHUNK_BYTES = 2 ** 20;
export const MAGIC_BYTES = 10;

const GZIP = '\x1f\x8b';

/** How files that we cannot read begin, and what to do with them. */
const REFUSED: readonly (readonly [magic: string, problem: string])[] = [
  ...Array.from('123456789', (level) => [`BZh${level}1AY&SY`, packedBy('bzip2')] as const),
  ['\xfd7zXZ\0', packedBy('xz')],
  ['\x28\xb5\x2f\xfd', packedBy('zstd')],
  [
    'PK\x03\x04',
    'this is a zip archive or a spreadsheet workbook. Unzip it, or save the sheet as CSV.',
  ],
  ['\xd0\xcf\x11\xe0', 'this is an Excel workbook or another Office file. Save the sheet as CSV.'],
];

const SYSTEM_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file. Check the path.',
  ENOTDIR: 'there is no such file. Check the path.',
  EISDIR: 'this is a directory. Name a file in it.',
  EACCES: 'you may not read this file. Check its permissions.',
  Z_BUF_ERROR: 'the gzip data end too soon. Download or compress the file again.',
  Z_DATA_ERROR: 'the gzip data are damaged. Download or compress the file again.',
};

/**
 * Streams a file or pipe, or standard input for `-`, gunzipping it if need be. No chunk is empty,
 * and each is the caller's to keep.
 */
export async function* readBytes(path: string, onProgress?: OnProgress): AsyncIterable<Uint8Array> {
  try {
    yield* withHead(storedBytes(path, onProgress), MAGIC_BYTES, (head, bytes) =>
      isGzipped(path, head) ? gunzipped(bytes) : bytes,
    );
  } catch (error) {
    throw explained(path, error);
  }
}

/** By a file's first bytes. It throws for a kind of file that cannot be read. */
export function isGzipped(path: string, head: Buffer): boolean {
  const start = head.toString('latin1');
  const refusal = REFUSED.find(([magic]) => start.startsWith(magic));
  if (refusal) throw new FileError(path, refusal[1]);
  return start.startsWith(GZIP);
}

/**
 * Shows `choose` the first `length` bytes of a stream (fewer if it is shorter) beside the whole
 * stream, and yields what it returns. The source is closed on every path.
 */
export async function* withHead(
  source: AsyncIterable<Uint8Array>,
  length: number,
  choose: (head: Buffer, bytes: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  const iterator = source[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  async function* whole(): AsyncIterable<Uint8Array> {
    yield* seen.splice(0);
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  try {
    let count = 0;
    while (count < length) {
      const next = await iterator.next();
      if (next.done) break;
      seen.push(next.value);
      count += next.value.length;
    }
    yield* choose(Buffer.concat(seen, Math.min(count, length)), whole());
  } finally {
    await iterator.return?.();
  }
}

async function* storedBytes(path: string, onProgress?: OnProgress): AsyncIterable<Uint8Array> {
  const file = path === '-' ? undefined : await open(path);
  try {
    const status = await file?.stat();
    const total = status?.isFile() ? status.size : undefined;
    const stream: AsyncIterable<Uint8Array> =
      file?.createReadStream({ highWaterMark: CHUNK_BYTES }) ?? process.stdin;
    let bytesRead = 0;
    for await (const chunk of stream) {
      bytesRead += chunk.length;
      onProgress?.(bytesRead, total);
      yield chunk;
    }
  } finally {
    await file?.close();
  }
}

function gunzipped(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const input = Readable.from(bytes, { objectMode: false });
  // An error of either stream reaches whoever iterates the last one.
  return pipeline(input, createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

function packedBy(tool: string): string {
  return `this file is compressed with ${tool}, and only gzip is read directly. Unpack it with "${tool} -d", or pipe it in with "${tool} -dc".`;
}

/** A system's error as a FileError, and any other as it is. */
export function explained(path: string, error: unknown): unknown {
  if (!(error instanceof Error && 'errno' in error && 'code' in error)) return error;
  const problem = SYSTEM_PROBLEMS[String(error.code)] ?? `it cannot be read (${error.message}).`;
  return new FileError(path, problem);
}
