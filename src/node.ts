// The entry `tfjs-cg/node`. The main entry must not import these: they need Node's own modules.
export { FileError } from './files/file-error.js';
export { type LibsvmData, type LibsvmOptions, readLibsvm } from './files/read-libsvm.js';
export { type ReadTableOptions, readTable } from './files/read-table.js';
export type { OnProgress } from './files/source.js';
export type { Column, NumberColumn, Table, TextColumn } from './files/table.js';
export type { SparseRows } from './kernels/rows.js';
