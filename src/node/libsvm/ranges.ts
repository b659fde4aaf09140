// Byte ranges of a text file. A line belongs to the range in which it starts.
import { createReadStream } from 'node:fs';
import { MAX_LIBSVM_LINE_BYTES } from '../limits.js';
import { CHUNK_BYTES, explained } from '../source.js';

const LF = 0x0a;
const CR = 0x0d;

/** From `start` up to, and not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

export async function* readRange(
  path: string,
  { start, end }: Range,
  chunkBytes = CHUNK_BYTES,
): AsyncIterable<Buffer> {
  if (start >= end) return;
  try {
    yield* createReadStream(path, { start, end: end - 1, highWaterMark: chunkBytes });
  } catch (error) {
    throw explained(path, error);
  }
}

/** The bytes of the lines that start in `range`, of a file of this size. */
export async function linesStartingIn(path: string, range: Range, size: number): Promise<Range> {
  const start = await firstLineStart(path, range);
  if (start === range.end) return { start, end: start };
  // A line that goes on past this is refused anyway.
  const limit = Math.min(size, range.end + MAX_LIBSVM_LINE_BYTES + 2);
  return { start, end: await firstLineStart(path, { start: range.end, end: limit }) };
}

const SEARCH_BYTES = 2 ** 14;

/** Where the first line starts in a range, or else the range's end. */
async function firstLineStart(path: string, { start, end }: Range): Promise<number> {
  if (start === 0) return 0;
  let [at, previous] = [start - 1, -1];
  for await (const chunk of readRange(path, { start: at, end }, SEARCH_BYTES)) {
    for (let k = 0; k < chunk.length; k++, at++) {
      if (previous === LF || (previous === CR && chunk[k] !== LF)) return at;
      previous = chunk[k];
    }
  }
  return end;
}

/** The line ends, which are LF, CR, or the two as one. Many times as fast as parsing. */
export async function countLines(chunks: AsyncIterable<Buffer>): Promise<number> {
  let [lines, last] = [0, -1];
  for await (const chunk of chunks) {
    for (let at = chunk.indexOf(CR); at >= 0; at = chunk.indexOf(CR, at + 1)) lines++;
    for (let at = chunk.indexOf(LF); at >= 0; at = chunk.indexOf(LF, at + 1)) {
      if ((at > 0 ? chunk[at - 1] : last) !== CR) lines++;
    }
    last = chunk[chunk.length - 1];
  }
  return lines;
}
