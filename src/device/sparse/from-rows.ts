import type { Csr } from '../contract.js';
import { type Indices, InputChecks, MAX_SIZE, show } from './input-checks.js';

/** Zero-based columns and their values. They may come in any order, and repeats add up. */
export type SparseRow =
  { readonly indices: Indices; readonly values: ArrayLike<number> } | ReadonlyMap<number, number>;

export interface SparseRowsOptions {
  /** By default, the largest index plus one. */
  readonly columns?: number;
}

const check = new InputChecks('fromRows');

export function csrOfRows(rows: readonly SparseRow[], options: SparseRowsOptions): Csr {
  if (!Array.isArray(rows)) {
    throw check.mistyped(`rows is ${show(rows)}. Give an array with one item for each row.`);
  }
  const columns = columnsOption(options);
  const rowPointers = new Int32Array(rows.length + 1);
  for (let row = 0; row < rows.length; row++) {
    const entries = rowPointers[row] + lengthOf(rows[row], row);
    rowPointers[row + 1] = check.size('the number of entries', entries);
  }
  const columnIndices = new Int32Array(rowPointers[rows.length]);
  const values = new Float32Array(columnIndices.length);
  const axis = ['columns', columns ?? MAX_SIZE] as const;
  for (let row = 0; row < rows.length; row++) {
    const entries = entriesOf(rows[row], `rows[${row}]`);
    check.copyIndices(entries.indices, axis, entries.nameIndex, columnIndices, rowPointers[row]);
    check.copyValues(entries.values, entries.nameValue, values, rowPointers[row]);
  }
  return {
    rows: rows.length,
    columns: columns ?? columnIndices.reduce((most, index) => Math.max(most, index + 1), 0),
    rowPointers,
    columnIndices,
    values,
  };
}

function columnsOption(options: SparseRowsOptions): number | undefined {
  check.object('the options { columns }', options);
  const unknown = Object.keys(options).find((name) => name !== 'columns');
  if (unknown !== undefined) {
    throw check.mistyped(`there is no option '${unknown}'. The only option is columns.`);
  }
  return options.columns === undefined ? undefined : check.size('columns', options.columns);
}

function lengthOf(row: unknown, position: number): number {
  if (row instanceof Map) return row.size;
  if (typeof row === 'object' && row !== null && 'indices' in row) {
    return check.array(`rows[${position}].values`, (row as { values?: unknown }).values).length;
  }
  throw check.mistyped(
    `rows[${position}] is ${show(row)}. Give { indices, values }, or a Map from column to value.`,
  );
}

interface Entries {
  readonly indices: ArrayLike<unknown>;
  readonly values: ArrayLike<unknown>;
  nameIndex(entry: number): string;
  nameValue(entry: number): string;
}

function entriesOf(row: { indices: unknown; values: unknown }, name: string): Entries {
  if (row instanceof Map) {
    const indices = [...row.keys()];
    return {
      indices,
      values: [...row.values()],
      nameIndex: () => `a key of ${name}`,
      nameValue: (entry) => `${name}.get(${indices[entry]})`,
    };
  }
  const values = check.array(`${name}.values`, row.values);
  return {
    indices: check.indexArray(`${name}.indices`, row.indices, values),
    values,
    nameIndex: (entry) => `${name}.indices[${entry}]`,
    nameValue: (entry) => `${name}.values[${entry}]`,
  };
}
