import { parse } from 'csv-parse/sync';
import { counted } from '../../core/phrases.js';
import { MAX_TABLE_COLUMNS, MAX_TABLE_ROW_CHARACTERS, MAX_TABLE_ROW_LINES } from '../limits.js';
import type { Lines } from './lines.js';
import type { Report } from './report.js';

export interface Row {
  readonly line: number;
  /** As in the file. */
  readonly text: string;
  /** Unquoted and trimmed. */
  cells: string[];
  /** The column with text after its closing quote: an error, unless the row is a title or comment. */
  readonly misquoted?: number;
}

/** The delimiter of a file with one column. No line contains it. */
export const NO_DELIMITER = '\0';

const TRAILING_CTRL_Z = '\x1a';

/** The number of cells up to the last one that is not empty. */
export function extent({ cells }: Row): number {
  let count = cells.length;
  while (count > 0 && cells[count - 1] === '') count--;
  return count;
}

export function checkQuotes({ line, misquoted }: Row, report: Report): void {
  if (misquoted === undefined) return;
  throw report.error(
    'a quoted cell goes on after its closing quote. Close every quote, and write a quote inside a cell as two ("").',
    { line, column: misquoted },
  );
}

/**
 * Turns lines into rows, leaving out blank ones. Rows with quotes go to csv-parse. Where they end
 * is found here, so that a quote in a comment or a title cannot swallow the lines below it.
 */
export class RowSplitter {
  /** The lines so far of a row whose quote is still open. */
  private pending: string[] = [];
  private pendingLength = 0;
  /** The row so far without padding around its quotes: csv-parse's `trim` rejects some spaces. */
  private unpadded = '';
  private start = 0;
  private column = 1;
  private openedOn = 0;

  constructor(
    private readonly delimiter: string,
    private readonly comment: string | undefined,
    private readonly report: Report,
  ) {}

  split({ first, texts }: Lines): Row[] {
    const rows: Row[] = [];
    const withQuotes: Row[] = [];
    let csv = '';
    for (let i = 0; i < texts.length; i++) {
      const text = texts[i];
      const line = first + i;
      if (this.pending.length === 0) {
        if (text === '' || text === TRAILING_CTRL_Z) continue;
        if (this.comment && text.trimStart().startsWith(this.comment)) continue;
        if (!text.includes('"')) {
          rows.push({ line, text, cells: this.plainCells(text, line) });
          continue;
        }
        this.start = line;
        this.column = 1;
        this.unpadded = '';
      }
      const state = this.scan(text, line);
      const mayBeComment = this.pending.length === 0 && text.startsWith('# ');
      this.pending.push(text);
      if (state === 'open' && !(mayBeComment && this.comment === undefined)) {
        this.pendingLength += text.length + 1;
        if (this.limitPassed()) this.end();
        continue;
      }
      const row: Row = { line: this.start, text: this.pending.join('\n'), cells: [] };
      this.pending = [];
      this.pendingLength = 0;
      if (state === 'closed') {
        rows.push(row);
        withQuotes.push(row);
        csv += this.unpadded;
      } else {
        rows.push({ ...row, cells: this.plainCells(row.text, row.line), misquoted: this.column });
      }
    }
    this.unquote(withQuotes, csv);
    return rows.filter((row) => extent(row) > 0);
  }

  end(): void {
    if (this.pending.length === 0) return;
    const limit = this.limitPassed();
    const when = limit ? ` within ${limit}` : '';
    throw this.report.error(
      `the quote that opens this cell is not closed${when}. Close it or remove it.`,
      { line: this.openedOn, column: this.column },
    );
  }

  private limitPassed(): string | undefined {
    if (this.pending.length > MAX_TABLE_ROW_LINES) return counted(MAX_TABLE_ROW_LINES, 'line');
    if (this.pendingLength <= MAX_TABLE_ROW_CHARACTERS) return;
    return counted(MAX_TABLE_ROW_CHARACTERS, 'character');
  }

  private plainCells(text: string, line: number): string[] {
    const cells =
      this.delimiter === ' '
        ? text.trim().split(/ +/, MAX_TABLE_COLUMNS + 1)
        : text.split(this.delimiter, MAX_TABLE_COLUMNS + 1);
    this.checkWidth(cells.length, line);
    for (let i = 0; i < cells.length; i++) cells[i] = cells[i].trim();
    return cells;
  }

  private checkWidth(width: number, line: number): void {
    if (width <= MAX_TABLE_COLUMNS) return;
    throw this.report.error(
      `the row is past the limit of ${counted(MAX_TABLE_COLUMNS, 'column')}. Use a LIBSVM file for wider data.`,
      { line },
    );
  }

  /** Follows one line's quotes. A quote is special only at the start of a cell. */
  private scan(text: string, line: number): 'open' | 'closed' | 'misquoted' {
    let inside = this.pending.length > 0;
    let at = 0;
    let copied = 0;
    const skipPadding = (): void => {
      const from = at;
      while (at < text.length && text[at] !== this.delimiter && text[at].trim() === '') at++;
      if (at === from) return;
      this.unpadded += text.slice(copied, from);
      copied = at;
    };
    for (;;) {
      if (!inside) {
        skipPadding();
        inside = text[at] === '"';
        if (inside) {
          at++;
          this.openedOn = line;
        }
      }
      if (inside) {
        at = text.indexOf('"', at);
        while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
        if (at < 0) break;
        inside = false;
        at++;
        skipPadding();
        if (at < text.length && text[at] !== this.delimiter) return 'misquoted';
      }
      at = text.indexOf(this.delimiter, at) + 1;
      if (at === 0) break;
      this.checkWidth(++this.column, this.start);
    }
    this.unpadded += `${text.slice(copied)}\n`;
    return inside ? 'open' : 'closed';
  }

  private unquote(rows: readonly Row[], csv: string): void {
    if (rows.length === 0) return;
    const records = parse(csv, {
      delimiter: this.delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
    });
    for (const [i, row] of rows.entries()) {
      const cells = records[i].map((cell) => cell.trim());
      row.cells = this.delimiter === ' ' ? cells.filter((cell) => cell !== '') : cells;
    }
  }
}
