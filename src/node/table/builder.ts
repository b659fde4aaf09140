import { counted } from '../../core/phrases.js';
import { nameKey } from '../../table/names.js';
import type { Table } from '../../table/table.js';
import { Growing } from '../growing.js';
import { MAX_TABLE_CELLS } from '../limits.js';
import { kindOf } from './cells.js';
import type { ColumnReader, Reading } from './column-reader.js';
import { readerFor } from './column-type.js';
import { isComment, looksLikeProse } from './comments.js';
import { Decimal } from './decimal.js';
import type { Layout } from './layout.js';
import type { ReadTableOptions } from './options.js';
import { quoted, type Report } from './report.js';
import { checkQuotes, extent, type Row } from './rows.js';
import { selectColumns } from './select.js';
import { brokenTotals, checkTotals } from './totals.js';

/** Checks each row, and hands its cells to the readers of the columns. */
export class TableBuilder {
  private readonly lines = new Growing(Int32Array);
  private readonly held = { cells: 0, categories: 0, characters: 0 };
  private readonly decimal: Decimal;
  private readonly sample: readonly Row[];
  private readonly readers: readonly ColumnReader[];
  private readonly headerKeys: readonly string[] | undefined;
  /** A column of numbers, where a row with a digit first cannot be the header again. */
  private readonly probe: number;
  private comments = 0;
  private firstComment: Row | undefined;
  private firstLikeComment: Row | undefined;
  private blanks = 0;
  private previous: Row | undefined;
  private last: Row | undefined;

  constructor(
    private readonly layout: Layout,
    delimiter: string,
    private readonly options: ReadTableOptions,
    private readonly report: Report,
  ) {
    const { header, numeric, body } = layout;
    this.decimal = new Decimal(options.decimal, delimiter, report);
    this.sample = body.filter((row) => !this.isComment(row));
    const { decimal, lines, sample, held } = this;
    const reading: Reading = { options, report, decimal, lines, held };
    this.readers = selectColumns(layout, options, report).map((column) => {
      const cells = sample.map((row) => row.cells[column.index] ?? '');
      return readerFor(column, cells, reading);
    });
    const hasWords = header?.cells.some((cell) => kindOf(cell) === 'word');
    this.headerKeys = hasWords ? header?.cells.slice(0, numeric.length).map(nameKey) : undefined;
    this.probe = numeric.findIndex((is, i) => is && !/^-?\d/.test(header?.cells[i] ?? ''));
  }

  add(rows: readonly Row[]): void {
    for (const row of rows) {
      this.countBlanksAbove(row);
      if (this.isComment(row)) {
        this.comments++;
        this.firstComment ??= row;
        continue;
      }
      this.check(row);
      this.lines.push(row.line);
      try {
        for (const reader of this.readers) reader.add(row.cells[reader.index], row.line);
      } catch (error) {
        throw brokenTotals(row, this.report) ?? error;
      }
      if (looksLikeProse(row)) this.firstLikeComment ??= row;
      this.last = row;
    }
  }

  finish(): Table {
    const { report, layout } = this;
    if (!this.last) {
      throw report.error(
        `there are no rows below the header. If this line is data, set ${report.option('header')}.`,
        {
          line: layout.header?.line,
        },
      );
    }
    const read = new Set(this.readers.map((reader) => reader.index));
    const unread = this.sample.flatMap((row) =>
      row.cells.filter((_, i) => layout.numeric[i] && !read.has(i)),
    );
    for (const reader of this.readers) reader.flush?.();
    const mark = this.decimal.settle(unread);
    const columns = this.readers.map((reader) => reader.finish(mark));
    const lines = this.lines.take();
    checkTotals(this.last, columns, report);
    this.noteLines();
    const decimal = this.decimal.mark;
    const format = {
      ...(decimal && { decimal }),
      hasHeader: layout.header !== undefined,
      width: layout.numeric.length,
    };
    return { rows: lines.length, columns, lines, notes: report.notes, format };
  }

  private countBlanksAbove(row: Row): void {
    const { previous } = this;
    if (previous && row.line > previous.line + 1) {
      this.blanks += row.line - previous.line - previous.text.split('\n').length;
    }
    this.previous = row;
  }

  private noteLines(): void {
    const { report, firstComment, firstLikeComment, options } = this;
    if (this.blanks > 0) {
      const kind = options.comment ? 'blank or comment line' : 'blank line';
      report.note(`Passed over ${counted(this.blanks, kind)} between rows.`);
    }
    if (firstComment) {
      report.note(
        `Passed over ${counted(this.comments, 'comment')}, from line ${firstComment.line}: ${quoted(firstComment.text)}.`,
      );
    }
    if (firstLikeComment && options.comment === undefined) {
      report.note(
        `Line ${firstLikeComment.line} starts with #, but fits the table and was read as data. If it is a comment, set ${report.option('comment')} to "#".`,
      );
    }
  }

  private isComment(row: Row): boolean {
    return this.options.comment === undefined && isComment(row, this.layout.numeric);
  }

  private check(row: Row): void {
    const { cells, line } = row;
    const width = this.layout.numeric.length;
    checkQuotes(row, this.report);
    if (cells.length < width || extent(row) > width) throw this.ragged(row, width);
    if (this.repeatsHeader(cells)) {
      throw this.report.error(
        `this row repeats the header of line ${this.layout.header?.line}, as when files are joined. Delete it.`,
        { line, column: 1 },
      );
    }
    this.held.cells += Math.max(1, this.readers.length);
    if (this.held.cells > MAX_TABLE_CELLS) {
      throw this.report.error(
        `the table is past the limit of ${counted(MAX_TABLE_CELLS, 'cell')}. Use fewer rows, or leave columns out with ${this.report.option('ignore')}.`,
        { line, option: 'ignore' },
      );
    }
  }

  private repeatsHeader(cells: readonly string[]): boolean {
    if (!this.headerKeys || (this.probe >= 0 && /^-?\d/.test(cells[this.probe]))) return false;
    return this.headerKeys.every((key, i) => key === nameKey(cells[i]));
  }

  private ragged(row: Row, width: number): Error {
    const count = row.cells.length < width ? row.cells.length : extent(row);
    const top = this.layout.header ?? this.sample[0];
    const remedy =
      count < width
        ? 'Complete the row, or delete it if it is not data.'
        : 'Put quotes around a cell that contains the delimiter, and give each column a name.';
    const layout =
      this.lines.length === 0
        ? ` If the table was misjudged, set ${this.report.option('delimiter')} or ${this.report.option('skipLines')}.`
        : '';
    return this.report.error(
      `the row has ${counted(count, 'cell')}, but line ${top.line} has ${width}. ${remedy}${layout}`,
      { line: row.line, column: Math.min(count, width) + 1 },
    );
  }
}
