// What the dual kernels are told of a fit.

// `problem` points to these float64 fields, as glm/dual/problem.ts writes them.
export const POINTERS = 0;
export const PLACES = 1;
export const VALUES = 2;
export const VALUE_SIZE = 3;
export const SQUARES = 4;
export const ROWS = 5;
export const COLUMNS = 6;
export const RECORDS = 7;
export const WEIGHTS = 8;
export const LOSS = 9;
export const DELTA = 10;
export const L2 = 11;
export const MIDDLES = 12;
/** The byte offset of place 0 in a vector. */
export const ORIGIN = 13;

// Each row has a record of these float64 fields.
export const SHARE = 0;
export const TARGET = 8;
export const OFFSET = 16;
export const ALPHA = 24;
/** As last seen. */
export const MARGIN = 32;
/** Its gap at its last visit, over that visit's cost. */
export const PRIORITY = 40;
export const RECORD_BYTES: usize = 48;

export function numberOf(problem: usize, field: i32): f64 {
  return load<f64>(problem + field * 8);
}

/** Adding 2⁵² leaves a whole number in the lowest bits. */
export function sizeOf(problem: usize, field: i32): usize {
  return usize(reinterpret<u64>(numberOf(problem, field) + 4503599627370496.0));
}
