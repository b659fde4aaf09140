export type { CsrInput } from './check-csr.js';
export { sparseMatMul } from './sparse-mat-mul.js';
export { deviceMatrix, hostCsr, SparseMatrix } from './sparse-matrix.js';
