import type { Csr } from '../kernels/contract.js';

/** A plain or typed array of whole numbers. */
type Indices = ArrayLike<number> | BigInt64Array | BigUint64Array;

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

const MAX_SIZE = 2 ** 31 - 2;

/** Checks a caller's matrix and copies it, in one pass over each array. */
export function checkedCopy(input: CsrInput): Csr {
  if (typeof input !== 'object' || input === null) {
    throw new TypeError(
      message(
        `expected { rows, columns, rowPointers, columnIndices, values }, not ${show(input)}.`,
      ),
    );
  }
  const rows = checkSize('rows', input.rows);
  const columns = checkSize('columns', input.columns);
  const pointers = checkArray('rowPointers', input.rowPointers);
  const indices = checkArray('columnIndices', input.columnIndices);
  const values = checkArray('values', input.values);
  if (pointers.length !== rows + 1) {
    throw malformed(
      `rowPointers has length ${pointers.length}, but ${rows} rows need ${rows + 1}. Give the ` +
        'start of each row, then the number of entries.',
    );
  }
  if (indices.length !== values.length) {
    throw malformed(
      `columnIndices has length ${indices.length} and values has length ${values.length}. Give ` +
        'one column index for each value.',
    );
  }
  const rowPointers = copyPointers(pointers, checkSize('the number of entries', values.length));
  return {
    rows,
    columns,
    rowPointers,
    columnIndices: copyIndices(indices, columns, rowPointers),
    values: copyValues(values, rowPointers),
  };
}

function checkSize(name: string, size: number): number {
  if (Number.isInteger(size) && size >= 0 && size <= MAX_SIZE) return size;
  throw malformed(`${name} is ${show(size)}. Give a whole number from 0 to ${MAX_SIZE}.`);
}

function checkArray(name: string, array: unknown): ArrayLike<unknown> {
  if (array instanceof BigInt64Array || array instanceof BigUint64Array) {
    const numbers = new Float64Array(array.length);
    for (let at = 0; at < array.length; at++) numbers[at] = Number(array[at]);
    return numbers;
  }
  if (Array.isArray(array) || (ArrayBuffer.isView(array) && 'length' in array)) {
    return array as ArrayLike<unknown>;
  }
  throw new TypeError(
    message(
      `${name} is ${show(array)}. Give a plain or typed array; for a tensor, await its data().`,
    ),
  );
}

function copyPointers(pointers: ArrayLike<unknown>, entries: number): Int32Array {
  const last = pointers.length - 1;
  if (pointers[0] !== 0) {
    throw malformed(
      `rowPointers[0] is ${show(pointers[0])}, but must be 0. If the pointers are one-based, ` +
        'subtract 1 from each.',
    );
  }
  if (pointers[last] !== entries) {
    throw malformed(
      `rowPointers[${last}] is ${show(pointers[last])}, but there are ${entries} values. End ` +
        'rowPointers with the number of entries.',
    );
  }
  const copy = new Int32Array(pointers.length);
  for (let row = 1; row <= last; row++) {
    const pointer = pointers[row];
    if (!isInt32(pointer) || pointer < copy[row - 1] || pointer > entries) {
      throw malformed(
        `rowPointers[${row}] is ${show(pointer)}, but must be a whole number from ` +
          `${copy[row - 1]} (the pointer before it) to ${entries} (the number of entries). Give ` +
          'running totals of the row lengths.',
      );
    }
    copy[row] = pointer;
  }
  return copy;
}

function copyIndices(
  indices: ArrayLike<unknown>,
  columns: number,
  rowPointers: Int32Array,
): Int32Array {
  const copy = new Int32Array(indices.length);
  for (let entry = 0; entry < copy.length; entry++) {
    const index = indices[entry];
    if (!isInt32(index) || index < 0 || index >= columns) {
      throw malformed(
        `${locate('columnIndices', entry, rowPointers)} is ${show(index)}, but must be a whole ` +
          `number, at least 0 and below columns (${columns}). ${indexRemedy(index, columns)}`,
      );
    }
    copy[entry] = index;
  }
  return copy;
}

function indexRemedy(index: unknown, columns: number): string {
  if (typeof index !== 'number' || !Number.isInteger(index)) {
    return 'Check that columnIndices holds the indices, as numbers, and not the values.';
  }
  if (index < 0) return 'If it is a hash, make it unsigned first: (hash >>> 0) % columns.';
  if (index === columns) return 'If the indices are one-based, subtract 1 from each.';
  return 'Raise columns, or correct the index.';
}

function copyValues(values: ArrayLike<unknown>, rowPointers: Int32Array): Float32Array {
  const copy = new Float32Array(values.length);
  for (let entry = 0; entry < copy.length; entry++) {
    const value = values[entry];
    if (typeof value !== 'number' || !Number.isFinite(Math.fround(value))) {
      const problem = Number.isFinite(value)
        ? "beyond float32's range of ±3.4e38. Rescale the data."
        : 'but must be a finite number. Replace the entry, or leave it out.';
      throw malformed(`${locate('values', entry, rowPointers)} is ${show(value)}, ${problem}`);
    }
    copy[entry] = value;
  }
  return copy;
}

/** Tested before the copy, which would wrap 2³² + 1 to a plausible 1. */
function isInt32(value: unknown): value is number {
  return typeof value === 'number' && (value | 0) === value;
}

function locate(name: string, entry: number, rowPointers: Int32Array): string {
  return `${name}[${entry}], in row ${rowPointers.findIndex((pointer) => pointer > entry) - 1},`;
}

function show(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 40))}`;
  if (typeof value === 'bigint') return `the bigint ${value}`;
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

function malformed(problem: string): RangeError {
  return new RangeError(message(problem));
}

function message(problem: string): string {
  return `SparseMatrix.fromCSR: ${problem}`;
}
