export type { CsrInput } from './check-csr.js';
export type { SparseRow, SparseRowsOptions } from './from-rows.js';
export type { TripletsInput } from './from-triplets.js';
export { sparseMatMul } from './sparse-mat-mul.js';
export { deviceMatrix, hostCsr, SparseMatrix } from './sparse-matrix.js';
