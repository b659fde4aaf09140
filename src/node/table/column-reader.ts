import type { Column } from '../../table/table.js';
import type { Growing } from '../growing.js';
import type { Decimal } from './decimal.js';
import type { DecimalMark, ReadTableOptions } from './options.js';
import type { Report } from './report.js';

/** What the readers of one table's columns share. */
export interface Reading {
  readonly options: ReadTableOptions;
  readonly report: Report;
  readonly decimal: Decimal;
  /** The line of each row so far, the current one included. */
  readonly lines: Growing<Int32Array>;
  /** What counts towards the limits. A date is a cell for each way in which it can be read. */
  readonly held: { cells: number; categories: number; characters: number };
}

export interface ColumnReader {
  /** The column's place in a row, from 0. */
  readonly index: number;
  add(cell: string, line: number): void;
  /** Called after the last row, before the decimal mark is settled. */
  flush?(): void;
  finish(mark: DecimalMark): Column;
}
