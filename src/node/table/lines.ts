import { counted } from '../../core/phrases.js';
import { MAX_TABLE_LINES, MAX_TABLE_ROW_CHARACTERS } from '../limits.js';
import { UndecodableBytes } from './decode.js';
import type { Report } from './report.js';

/** Consecutive lines without their ends. `first` is the number of the first one. */
export interface Lines {
  readonly first: number;
  readonly texts: readonly string[];
}

const CTRL_Z = '\x1a';
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what marks a binary file.
const BINARY = /[\0-\x08\x0e-\x19]/;

/** Splits text at LF, CRLF and CR, and leaves out the first `skip` lines. */
export async function* splitLines(
  chunks: AsyncIterable<string>,
  skip: number,
  report: Report,
): AsyncGenerator<Lines, void> {
  let line = 1;
  let partial = '';
  let afterReturn = false;
  try {
    for await (const chunk of chunks) {
      if (chunk === '') continue;
      const text = afterReturn && chunk[0] === '\n' ? chunk.slice(1) : chunk;
      afterReturn = chunk.endsWith('\r');
      const texts = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
      if (BINARY.test(text)) {
        throw report.error(
          `this is binary data, not a table in text. Export the table as CSV, or set ${report.option('encoding')}.`,
          { line: line + texts.findIndex((each) => BINARY.test(each)) },
        );
      }
      texts[0] = partial + texts[0];
      if (texts[0].length > MAX_TABLE_ROW_CHARACTERS) {
        const limit = counted(MAX_TABLE_ROW_CHARACTERS, 'character');
        throw report.error(`the line is past the limit of ${limit}. Is this a table?`, { line });
      }
      partial = texts.pop() ?? '';
      const skipped = Math.max(0, skip + 1 - line);
      if (skipped < texts.length) yield { first: line + skipped, texts: texts.slice(skipped) };
      line += texts.length;
      if (line > MAX_TABLE_LINES) {
        const limit = counted(MAX_TABLE_LINES, 'line');
        throw report.error(`the file is past the limit of ${limit}. Split it.`, { line });
      }
    }
  } catch (error) {
    if (!(error instanceof UndecodableBytes)) throw error;
    throw report.error(
      `${error.message}. Name the file's encoding with ${report.option('encoding')}, or save it again as UTF-8.`,
      { line, option: 'encoding' },
    );
  }
  let end = partial.length;
  while (partial[end - 1] === CTRL_Z) end--;
  if (end > 0 && line > skip) yield { first: line, texts: [partial.slice(0, end)] };
}
