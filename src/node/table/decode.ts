import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { withHead } from '../source.js';
import type { Report } from './report.js';

/** Thrown once the text before the bad bytes is out, so that whoever counts lines can place it. */
export class UndecodableBytes extends Error {}

const HEAD_BYTES = 1024;
const LONGEST_UTF8_SEQUENCE = 4;
const REPLACEMENT = '\ufffd';
const LEGACY_ENCODING = 'windows-1252';

/** The bytes of Western accents and punctuation in UTF-8. */
const COMMON_UTF8 = /[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]/;

const BYTE_ORDER_MARKS = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
] as const;

type Bytes = AsyncIterable<Uint8Array>;

export async function* decode(
  source: Bytes,
  given: string | undefined,
  report: Report,
): AsyncIterable<string> {
  let encoding = given;
  const bytes = withHead(source, HEAD_BYTES, (head, whole) => {
    const start = head.toString('latin1');
    const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1];
    encoding = marked ?? given ?? unmarkedUtf16(head);
    if (encoding && !marked && !given) report.note(`Read the text as ${encoding}.`);
    return whole;
  });
  let decoder: Decoder | undefined;
  let held: Buffer = Buffer.alloc(0);
  const infer = (): Decoder => {
    if ([2, 3, 4].some((length) => isUtf8(held.subarray(0, length)))) return utf8Decoder();
    report.note(
      `The text is not UTF-8, and was read as ${LEGACY_ENCODING}. If letters look wrong, set ${report.option('encoding')}.`,
    );
    return legacyDecoder();
  };
  for await (const chunk of bytes) {
    const buffer = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    if (encoding) decoder ??= decoderFor(encoding);
    if (decoder) {
      yield* decoder(buffer);
      continue;
    }
    // ASCII reads the same either way, so the choice waits for the first other character.
    held = Buffer.concat([held, buffer]);
    const ascii = isAscii(held) ? held.length : held.findIndex((byte) => byte > 127);
    yield held.toString('latin1', 0, ascii);
    held = held.subarray(ascii);
    if (held.length < LONGEST_UTF8_SEQUENCE) continue;
    decoder = infer();
    yield* decoder(held);
  }
  if (!decoder && held.length > 0) {
    decoder = infer();
    yield* decoder(held);
  }
  if (decoder) yield* decoder();
}

/** In UTF-16, digits, delimiters and line ends each have a zero byte, always on the same side. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  for (const [i, byte] of head.entries()) if (byte === 0) zeros[i % 2]++;
  const [even, odd] = zeros;
  if (Math.max(even, odd) < Math.max(2, head.length / 32, 3 * Math.min(even, odd))) return;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** Called with each chunk, and with nothing at the end. */
type Decoder = (bytes?: Buffer) => Iterable<string>;

function decoderFor(encoding: string): Decoder {
  if (/^utf-?8$/i.test(encoding)) return utf8Decoder();
  const decoder = iconv.getDecoder(encoding);
  const utf16 = /^utf-?16/i.test(encoding);
  let length = 0;
  return function* (bytes) {
    const text = bytes ? decoder.write(bytes) : (decoder.end() ?? '');
    length += bytes?.length ?? 0;
    const bad = utf16 ? -1 : text.indexOf(REPLACEMENT);
    yield bad < 0 ? text : text.slice(0, bad);
    if (bad >= 0 || (utf16 && !bytes && length % 2 === 1)) {
      throw new UndecodableBytes(`these bytes are not ${encoding} text`);
    }
  };
}

/** Refuses UTF-8 further on, which would be garbled: the file is mixed, or in another code page. */
function legacyDecoder(): Decoder {
  const decoder = decoderFor(LEGACY_ENCODING);
  let previous = '';
  return function* (bytes) {
    const raw = previous + (bytes?.toString('latin1') ?? '');
    const mixed = raw.search(COMMON_UTF8);
    if (mixed < 0) {
      previous = raw.slice(-2);
      return yield* decoder(bytes);
    }
    yield* decoder(bytes?.subarray(0, Math.max(0, mixed - previous.length)));
    throw new UndecodableBytes(`the file is neither UTF-8 nor ${LEGACY_ENCODING} throughout`);
  };
}

/** Strict, which iconv-lite is not: a replacement character may really be in the file. */
function utf8Decoder(): Decoder {
  const strict = new TextDecoder('utf-8', { fatal: true });
  const lenient = new TextDecoder('utf-8');
  return function* (bytes) {
    const options = { stream: bytes !== undefined };
    const text = lenient.decode(bytes, options);
    try {
      strict.decode(bytes, options);
    } catch {
      yield text.slice(0, text.indexOf(REPLACEMENT));
      throw new UndecodableBytes('these bytes are not UTF-8 text');
    }
    yield text;
  };
}
