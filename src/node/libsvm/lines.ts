import { withHead } from '../source.js';

const LF = 0x0a;
const CR = 0x0d;

/** Turns UTF-16 into UTF-8. Other encodings pass as they are: only a comment can tell them apart. */
export function asciiCompatible(source: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return withHead(source, 2, (head, bytes) => {
    const encoding = utf16Of(head);
    return encoding ? transcoded(bytes, encoding) : bytes;
  });
}

/** The kind of UTF-16, if a file that starts with these bytes is in it. */
export function utf16Of([first, second]: Uint8Array): string | undefined {
  // With no byte-order mark, the first character is ASCII, so one of its bytes is zero.
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  return undefined;
}

async function* transcoded(
  source: AsyncIterable<Uint8Array>,
  encoding: string,
): AsyncIterable<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of source) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

/**
 * Regroups a stream into blocks that end with a line end, so that a parser needs no bounds checks.
 * Only a line that spans chunks is copied, and only such a line is measured against `maxBytes`.
 */
export async function* wholeLines(
  source: AsyncIterable<Uint8Array>,
  maxBytes: number,
  tooLong: () => Error,
): AsyncIterable<Buffer> {
  let pending: Uint8Array[] = [];
  let pendingBytes = 0;
  for await (const chunk of source) {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    const ends = [bytes.indexOf(LF), bytes.indexOf(CR)].filter((at) => at >= 0);
    const first = Math.min(bytes.length, ...ends);
    pendingBytes += first;
    if (pendingBytes > maxBytes) throw tooLong();
    pending.push(bytes.subarray(0, first + 1));
    if (first === bytes.length) continue;
    yield Buffer.concat(pending);

    let last = bytes.length - 1;
    while (bytes[last] !== LF && bytes[last] !== CR) last--;
    if (last > first) yield bytes.subarray(first + 1, last + 1);
    pending = [bytes.subarray(last + 1)];
    pendingBytes = pending[0].length;
  }
  if (pendingBytes > 0) yield Buffer.concat([...pending, Uint8Array.of(LF)]);
}
