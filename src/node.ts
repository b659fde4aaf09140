// The entry `tfjs-cg/node`. The main entry must not import these: they need Node's own modules.

export type { SparseRows } from './device/rows.js';
export { FileError } from './node/file-error.js';
export { type LibsvmData, type LibsvmOptions, readLibsvm } from './node/read-libsvm.js';
export { type ReadTableOptions, readTable } from './node/read-table.js';
export type { OnProgress } from './node/source.js';
export type { DateOrder } from './table/dates.js';
export type { Column, NumberColumn, Table, TableFormat, TextColumn } from './table/table.js';
