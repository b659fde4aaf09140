/** A numeric column, with NaN nowhere. */
export interface NumberColumn {
  readonly kind: 'number';
  readonly name: string;
  readonly values: Float64Array;
}

/** A text column: row i holds `categories[codes[i]]`. The categories are sorted by code point. */
export interface TextColumn {
  readonly kind: 'text';
  readonly name: string;
  readonly categories: readonly string[];
  readonly codes: Int32Array;
}

export type Column = NumberColumn | TextColumn;

export interface Table {
  readonly rows: number;
  readonly columns: readonly Column[];
  /** The line of the file on which each row starts, from 1. */
  readonly lines: Int32Array;
  /** What the reader inferred or passed over, such as a title line, in words for the user. */
  readonly notes: readonly string[];
}
