import { LIBRARY_WORDING, type Wording } from '../core/errors.js';
import { counted } from '../core/phrases.js';
import type { SparseRows } from '../device/rows.js';
import { FileError } from './file-error.js';
import { Collector, withColumns } from './libsvm/collector.js';
import { asciiCompatible, wholeLines } from './libsvm/lines.js';
import { Parser } from './libsvm/parser.js';
import { MAX_LIBSVM_LINE_BYTES } from './limits.js';
import { type OnProgress, readBytes } from './source.js';

export interface LibsvmOptions {
  /** The index of the first column. By default 0 if an index 0 occurs, and else 1. */
  readonly indexBase?: 0 | 1;
  /** The width of `X`; entries past it are left out, with a note. By default all are kept. */
  readonly columns?: number;
  /** How `X.values` are stored: 'float64' by default. */
  readonly precision?: 'float32' | 'float64';
  readonly onProgress?: OnProgress;
}

export interface LibsvmData {
  /** Zero-based, and ascending within each row. `SparseMatrix.fromCSR` takes it as it is. */
  readonly X: SparseRows;
  /** One for each row, or empty if the file has no labels. */
  readonly labels: Float64Array;
  readonly indexBase: 0 | 1;
  /** What was left out, in sentences for the user. */
  readonly notes: string[];
}

/** Reads a LIBSVM (SVMlight) file, gzipped or not, or standard input for `-`. */
export async function readLibsvm(path: string, options: LibsvmOptions = {}): Promise<LibsvmData> {
  checkOptions(options);
  return parseLibsvm(path, readBytes(path, options.onProgress), options);
}

/** `path` only names the stream in errors. */
export async function parseLibsvm(
  path: string,
  source: AsyncIterable<Uint8Array>,
  options: LibsvmOptions = {},
  say: Wording = LIBRARY_WORDING,
): Promise<LibsvmData> {
  const parser = new Parser(path, options.indexBase, say);
  const collector = new Collector(options.precision ?? 'float64');
  const tooLong = (): FileError =>
    new FileError(
      path,
      `this line passes the limit of ${MAX_LIBSVM_LINE_BYTES / 2 ** 20} MiB. Check that the file is LIBSVM text, with one row on each line.`,
      { line: parser.line },
    );
  for await (const lines of wholeLines(asciiCompatible(source), MAX_LIBSVM_LINE_BYTES, tooLong)) {
    collector.add(parser.parse(lines));
  }
  if (parser.rows === 0) {
    throw new FileError(path, 'there are no rows. Check that this is the file you meant.');
  }

  const indexBase = options.indexBase ?? (parser.hasIndexZero ? 0 : 1);
  const width = Math.max(parser.largestIndex + 1 - indexBase, 0);
  const { X: whole, labels } = collector.finish(indexBase, width);
  const X = withColumns(whole, options.columns ?? width);
  return { X, labels, indexBase, notes: notesOn(parser, X, indexBase) };
}

function notesOn(parser: Parser, X: SparseRows, indexBase: 0 | 1): string[] {
  const notes: string[] = [];
  if (parser.entries > X.values.length) {
    const entries = counted(parser.entries - X.values.length, 'entry', 'entries');
    notes.push(
      `Left out ${entries} with an index past ${X.columns - 1 + indexBase}, the last column.`,
    );
  }
  if (parser.hasQueryIds) notes.push('Ignored the query ids (qid).');
  if (!parser.hasLabels && parser.blankLinesBetweenRows > 0) {
    const lines = counted(parser.blankLinesBetweenRows, 'blank line');
    notes.push(
      `Skipped ${lines} between rows. With no labels, write a row of zeros as "${indexBase}:0".`,
    );
  }
  return notes;
}

function checkOptions({ indexBase, columns, precision }: LibsvmOptions): void {
  const refuse = (name: string, value: unknown, wanted: string): never => {
    const shown = typeof value === 'string' ? `'${value}'` : String(value);
    throw new RangeError(`readLibsvm: ${name} is ${shown}. Give ${wanted}.`);
  };
  if (![undefined, 0, 1].includes(indexBase)) refuse('indexBase', indexBase, '0 or 1');
  if (columns !== undefined && !(Number.isInteger(columns) && columns >= 0)) {
    refuse('columns', columns, 'a whole number from 0 up');
  }
  if (![undefined, 'float32', 'float64'].includes(precision)) {
    refuse('precision', precision, "'float32' or 'float64'");
  }
}
