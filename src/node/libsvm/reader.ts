import type { Wording } from '../../core/errors.js';
import { counted } from '../../core/phrases.js';
import type { SparseRows } from '../../device/rows.js';
import { FileError, nameOfFiles } from '../file-error.js';
import { MAX_LIBSVM_LINE_BYTES } from '../limits.js';
import type { OnProgress } from '../source.js';
import { Collector, withColumns } from './collector.js';
import { wholeLines } from './lines.js';
import { type FirstRow, Parser } from './parser.js';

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

/** What one reader has seen, from which the readers of a file's parts infer the same of the whole. */
export interface Tally
  extends Pick<
    Parser,
    | 'rows'
    | 'largestIndex'
    | 'hasIndexZero'
    | 'hasQueryIds'
    | 'blankLines'
    | 'blankLinesBeforeFirstRow'
    | 'blankLinesBeforeLastRow'
  > {
  /** The entries that lie past `columns`, under an index base of 0 and of 1. */
  readonly leftOut: readonly [number, number];
}

/** Reads streams of lines, one after another, into one matrix. */
export class Reader {
  readonly parser: Parser;
  private readonly collector: Collector;
  private readonly leftOut: [number, number] = [0, 0];

  constructor(
    private readonly options: LibsvmOptions,
    say: Wording,
    firstRow?: FirstRow,
  ) {
    this.parser = new Parser(options.indexBase, say, firstRow);
    this.collector = new Collector(options.precision ?? 'float64');
  }

  /** Lines are numbered from the start of `bytes`. It gives false if `goesOn` has stopped it. */
  async read(
    path: string,
    bytes: AsyncIterable<Uint8Array>,
    goesOn?: () => boolean | Promise<boolean>,
  ): Promise<boolean> {
    const { parser, collector } = this;
    const tooLong = (): FileError =>
      new FileError(
        path,
        `this line passes the limit of ${MAX_LIBSVM_LINE_BYTES / 2 ** 20} MiB. Check that the file is LIBSVM text, with one row on each line.`,
        { line: parser.line },
      );
    parser.startFile(path);
    for await (const lines of wholeLines(bytes, MAX_LIBSVM_LINE_BYTES, tooLong)) {
      const block = parser.parse(lines);
      collector.add(block);
      this.countLeftOut(block.indices);
      if (goesOn && !(await goesOn())) return false;
    }
    return true;
  }

  get tally(): Tally {
    const { rows, largestIndex, hasIndexZero, hasQueryIds } = this.parser;
    const { blankLines, blankLinesBeforeFirstRow, blankLinesBeforeLastRow } = this.parser;
    return {
      ...{ rows, largestIndex, hasIndexZero, hasQueryIds, leftOut: this.leftOut },
      ...{ blankLines, blankLinesBeforeFirstRow, blankLinesBeforeLastRow },
    };
  }

  /** This reader's rows, given the tallies of all the parts in order. */
  finish(paths: readonly string[], parts: readonly Tally[]): LibsvmData {
    const { options } = this;
    if (!parts.some(({ rows }) => rows > 0)) {
      throw new FileError(
        nameOfFiles(paths),
        'there are no rows. Check that this is the file you meant.',
      );
    }
    const indexBase = options.indexBase ?? (parts.some((part) => part.hasIndexZero) ? 0 : 1);
    const width = parts.reduce(
      (most, part) => Math.max(most, part.largestIndex + 1 - indexBase),
      0,
    );
    const { X: whole, labels } = this.collector.finish(indexBase, width);
    const X = withColumns(whole, options.columns ?? width);
    return { X, labels, indexBase, notes: this.notesOn(parts, X.columns, indexBase) };
  }

  private countLeftOut(indices: Int32Array): void {
    const { columns = Infinity } = this.options;
    if (this.parser.largestIndex < columns) return;
    for (let at = 0; at < indices.length; at++) {
      if (indices[at] >= columns) this.leftOut[0]++;
      if (indices[at] > columns) this.leftOut[1]++;
    }
  }

  private notesOn(parts: readonly Tally[], columns: number, indexBase: 0 | 1): string[] {
    const notes: string[] = [];
    const leftOut = parts.reduce((sum, part) => sum + part.leftOut[indexBase], 0);
    if (leftOut > 0) {
      const entries = counted(leftOut, 'entry', 'entries');
      notes.push(
        `Left out ${entries} with an index past ${columns - 1 + indexBase}, the last column.`,
      );
    }
    if (parts.some((part) => part.hasQueryIds)) notes.push('Ignored the query ids (qid).');
    const blankLines = this.parser.firstRow?.hasLabel ? 0 : blankLinesBetweenRows(parts);
    if (blankLines > 0) {
      const lines = counted(blankLines, 'blank line');
      notes.push(
        `Skipped ${lines} between rows. With no labels, write a row of zeros as "${indexBase}:0".`,
      );
    }
    return notes;
  }
}

function blankLinesBetweenRows(parts: readonly Tally[]): number {
  let beforeFirst: number | undefined;
  let [beforeLast, seen] = [0, 0];
  for (const part of parts) {
    if (part.rows > 0) {
      beforeFirst ??= seen + part.blankLinesBeforeFirstRow;
      beforeLast = seen + part.blankLinesBeforeLastRow;
    }
    seen += part.blankLines;
  }
  return beforeLast - (beforeFirst ?? 0);
}
