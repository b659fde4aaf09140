/** A model holds a weight for every column, used or not: 1 GB in float64 at this limit. */
export const MAX_LIBSVM_INDEX = 2 ** 27;

/** 12 GB in float64, and within reach of 32-bit row pointers. */
export const MAX_LIBSVM_ENTRIES = 1_000_000_000;

export const MAX_LIBSVM_ROWS = 1_000_000_000;

/** Room for a few million entries in one row. */
export const MAX_LIBSVM_LINE_BYTES = 64 * 2 ** 20;
