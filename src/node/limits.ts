/** Counted from 0, it is the last column that a SparseMatrix can have. */
export const MAX_LIBSVM_INDEX = 2 ** 31 - 3;

// Each limit can be reached in 4 GB of memory, as bench/node/limits.ts shows.

/** 3 GB in float64. */
export const MAX_LIBSVM_ENTRIES = 250_000_000;

export const MAX_LIBSVM_ROWS = 50_000_000;

/** Room for a few million entries in one row. */
export const MAX_LIBSVM_LINE_BYTES = 64 * 2 ** 20;

export const MAX_TABLE_COLUMNS = 100_000;

/** Cells of the columns that are read: 2 GB in float64, which leaves room for their text. */
export const MAX_TABLE_CELLS = 250_000_000;

/** Blank lines included, so that a line's number fits in 32 bits. */
export const MAX_TABLE_LINES = 1_000_000_000;

/** Distinct values in one text column. */
export const MAX_COLUMN_CATEGORIES = 1_000_000;

/** Distinct values in all text columns, and their total length. They live on the JavaScript heap. */
export const MAX_TABLE_CATEGORIES = 5_000_000;
export const MAX_TABLE_CATEGORY_CHARACTERS = 2 ** 28;

/** Characters in a line, or in a row whose quoted cells span lines. */
export const MAX_TABLE_ROW_CHARACTERS = 2 ** 24;

/** Each costs far more memory than its one character, while the quote is open. */
export const MAX_TABLE_ROW_LINES = 500_000;
