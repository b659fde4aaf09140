import type { Table } from '../table/table.js';
import { readBytes } from './source.js';
import { TableBuilder } from './table/builder.js';
import { decode } from './table/decode.js';
import { chooseDelimiter } from './table/delimiter.js';
import { findLayout } from './table/layout.js';
import { type Lines, splitLines } from './table/lines.js';
import { checkOptions, type ReadTableOptions } from './table/options.js';
import { Report } from './table/report.js';
import { RowSplitter } from './table/rows.js';

export type { ReadTableOptions };

const SAMPLE_ROWS = 1000;
const FEWEST_SAMPLE_ROWS = 20;
const SAMPLE_CHARACTERS = 2 ** 21;
const MOST_SAMPLE_CHARACTERS = 2 ** 25;
const MOST_SAMPLE_LINES = 100_000;

/**
 * Reads a CSV or TSV file, gzipped or not, or standard input for `-`. Whatever is wrong with the
 * file is thrown as a `FileError`. See docs/tables.md.
 */
export function readTable(path: string, options: ReadTableOptions = {}): Promise<Table> {
  return readReported(new Report(path), options);
}

/** Reads `report.path`, with notes and errors in the report's wording. */
export async function readReported(report: Report, options: ReadTableOptions): Promise<Table> {
  checkOptions(options, report);
  const text = decode(readBytes(report.path, options.onProgress), options.encoding, report);
  const batches = splitLines(text, options.skipLines ?? 0, report);
  try {
    const { sample, rest } = await takeSample(batches);
    const { delimiter, lines } = chooseDelimiter(sample, options, report);
    const splitter = new RowSplitter(delimiter, options.comment, report);
    const rows = splitter.split(lines);
    if (!rest) splitter.end();
    const layout = findLayout(rows, delimiter, options, report);
    const builder = new TableBuilder(layout, delimiter, options, report);
    builder.add(layout.body);
    if (rest) builder.add(splitter.split(rest));
    for await (const batch of batches) builder.add(splitter.split(batch));
    splitter.end();
    return builder.finish();
  } finally {
    await batches.return();
  }
}

/** The lines from which the dialect is inferred: the same ones however the bytes arrive. */
async function takeSample(batches: AsyncIterator<Lines>): Promise<{ sample: Lines; rest?: Lines }> {
  const texts: string[] = [];
  let first: number | undefined;
  let rows = 0;
  let characters = 0;
  for (let next = await batches.next(); !next.done; next = await batches.next()) {
    const batch = next.value;
    first ??= batch.first;
    for (const [i, text] of batch.texts.entries()) {
      if (
        rows >= (characters > SAMPLE_CHARACTERS ? FEWEST_SAMPLE_ROWS : SAMPLE_ROWS) ||
        characters > MOST_SAMPLE_CHARACTERS ||
        texts.length >= MOST_SAMPLE_LINES
      ) {
        const rest = { first: batch.first + i, texts: batch.texts.slice(i) };
        return { sample: { first, texts }, rest };
      }
      texts.push(text);
      characters += text.length;
      if (text !== '' && !text.startsWith('# ')) rows++;
    }
  }
  return { sample: { first: first ?? 1, texts } };
}
