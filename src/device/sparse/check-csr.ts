import type { Csr } from '../contract.js';
import { type Indices, InputChecks, isInt32, show } from './input-checks.js';

/** A matrix in zero-based compressed sparse row form. */
export interface CsrInput {
  readonly rows: number;
  readonly columns: number;
  /** Row i has the entries from `rowPointers[i]` up to, but not including, `rowPointers[i + 1]`. */
  readonly rowPointers: Indices;
  /** The column of each entry. Within a row they may come in any order, and repeats add up. */
  readonly columnIndices: Indices;
  /** The value of each entry, which is stored as float32. */
  readonly values: ArrayLike<number>;
}

const check = new InputChecks('fromCSR');

/** Checks a caller's matrix and copies it, in one pass over each array. */
export function checkedCopy(input: CsrInput): Csr {
  check.object('{ rows, columns, rowPointers, columnIndices, values }', input);
  const rows = check.size('rows', input.rows);
  const columns = check.size('columns', input.columns);
  const pointers = check.array('rowPointers', input.rowPointers);
  const values = check.array('values', input.values);
  const indices = check.indexArray('columnIndices', input.columnIndices, values);
  if (pointers.length !== rows + 1) {
    throw check.malformed(
      `rowPointers has length ${pointers.length}, but ${rows} rows need ${rows + 1}. Give the ` +
        'start of each row, then the number of entries.',
    );
  }
  const rowPointers = copyPointers(pointers, check.size('the number of entries', values.length));
  const locate = (name: string, entry: number): string =>
    `${name}[${entry}], in row ${rowPointers.findIndex((pointer) => pointer > entry) - 1},`;
  return {
    rows,
    columns,
    rowPointers,
    columnIndices: check.copyIndices(indices, ['columns', columns], (at) =>
      locate('columnIndices', at),
    ),
    values: check.copyValues(values, (at) => locate('values', at)),
  };
}

function copyPointers(pointers: ArrayLike<unknown>, entries: number): Int32Array {
  const last = pointers.length - 1;
  if (pointers[0] !== 0) {
    throw check.malformed(
      `rowPointers[0] is ${show(pointers[0])}, but must be 0. If the pointers are one-based, ` +
        'subtract 1 from each.',
    );
  }
  if (pointers[last] !== entries) {
    throw check.malformed(
      `rowPointers[${last}] is ${show(pointers[last])}, but there are ${entries} values. End ` +
        'rowPointers with the number of entries.',
    );
  }
  const copy = new Int32Array(pointers.length);
  for (let row = 1; row <= last; row++) {
    const pointer = pointers[row];
    if (!isInt32(pointer) || pointer < copy[row - 1] || pointer > entries) {
      throw check.malformed(
        `rowPointers[${row}] is ${show(pointer)}, but must be a whole number from ` +
          `${copy[row - 1]} (the pointer before it) to ${entries} (the number of entries). Give ` +
          'running totals of the row lengths.',
      );
    }
    copy[row] = pointer;
  }
  return copy;
}
