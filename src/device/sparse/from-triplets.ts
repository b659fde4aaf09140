import type { Csr } from '../contract.js';
import { keyStarts } from '../transpose.js';
import { type Indices, InputChecks } from './input-checks.js';

/** A matrix as zero-based (row, column, value) entries. They may come in any order, and repeats add up. */
export interface TripletsInput {
  readonly rows: number;
  readonly columns: number;
  readonly rowIndices: Indices;
  readonly columnIndices: Indices;
  /** The value of each entry, which is stored as float32. */
  readonly values: ArrayLike<number>;
}

const check = new InputChecks('fromTriplets');

export function csrOfTriplets(input: TripletsInput): Csr {
  check.object('{ rows, columns, rowIndices, columnIndices, values }', input);
  const rows = check.size('rows', input.rows);
  const columns = check.size('columns', input.columns);
  const values = check.array('values', input.values);
  check.size('the number of entries', values.length);
  const indicesAlong = (
    axis: 'rows' | 'columns',
    name: 'rowIndices' | 'columnIndices',
  ): Int32Array =>
    check.copyIndices(
      check.indexArray(name, input[name], values),
      [axis, input[axis]],
      (at) => `${name}[${at}]`,
    );
  const rowOf = indicesAlong('rows', 'rowIndices');
  const columnOf = indicesAlong('columns', 'columnIndices');
  const valueAt = check.copyValues(
    values,
    (at) => `values[${at}], in row ${rowOf[at]} and column ${columnOf[at]},`,
  );
  return { rows, columns, ...sortByRow(rows, rowOf, columnOf, valueAt) };
}

/** A counting sort, which keeps the order within each row. */
function sortByRow(
  rows: number,
  rowOf: Int32Array,
  columnOf: Int32Array,
  valueAt: Float32Array,
): Omit<Csr, 'rows' | 'columns'> {
  const rowPointers = keyStarts(rowOf, rows);
  const nextFree = rowPointers.slice(0, rows);
  const columnIndices = new Int32Array(rowOf.length);
  const values = new Float32Array(rowOf.length);
  for (let entry = 0; entry < rowOf.length; entry++) {
    const at = nextFree[rowOf[entry]]++;
    columnIndices[at] = columnOf[entry];
    values[at] = valueAt[entry];
  }
  return { rowPointers, columnIndices, values };
}
