import type { DateOrder } from './dates.js';

/** A numeric column. It holds NaN, for a missing value, only if read with `missing: 'keep'`. */
export interface NumberColumn {
  readonly kind: 'number';
  readonly name: string;
  readonly values: Float64Array;
  /** Its place in the file, from 0. */
  readonly position?: number;
  /** The percent or currency sign of its cells, if they have one. 50% is read as 0.5. */
  readonly unit?: string;
  /**
   * Set if the cells were dates, read in this order for `dates: 'number'` or `dateColumns`. The
   * values are then those of `parseDate`: days since 1970.
   */
  readonly date?: DateOrder;
}

/** A text column: row i holds `categories[codes[i]]`. The categories are sorted by code point. */
export interface TextColumn {
  readonly kind: 'text';
  readonly name: string;
  readonly categories: readonly string[];
  /** An empty cell, read with `missing: 'keep'`, is −1. `NA` and the like are categories. */
  readonly codes: Int32Array;
  /** Its place in the file, from 0. */
  readonly position?: number;
}

export type Column = NumberColumn | TextColumn;

/** How a table's file was written. */
export interface TableFormat {
  /** Only if a number in the file, or an option, showed it. */
  readonly decimal?: '.' | ',';
  readonly hasHeader: boolean;
  /** The columns in the file, read or not. */
  readonly width: number;
}

export interface Table {
  readonly rows: number;
  readonly columns: readonly Column[];
  /** The line of the file on which each row starts, from 1. */
  readonly lines: Int32Array;
  /** What the reader inferred or passed over, such as a title line, in words for the user. */
  readonly notes: readonly string[];
  readonly format?: TableFormat;
}
