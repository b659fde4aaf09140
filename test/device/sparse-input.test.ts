import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hostCsr, SparseMatrix } from '../../src/device/sparse/sparse-matrix.js';

const zeros = (rows: number, columns: number) =>
  Array.from({ length: rows }, () => new Array(columns).fill(0));

function densify(X: SparseMatrix) {
  const { rowPointers, columnIndices, values } = hostCsr(X);
  return zeros(X.rows, X.columns).map((sums, row) => {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++)
      sums[columnIndices[at]] += values[at];
    return sums;
  });
}

it('makes the same matrix from triplets, rows and maps, in any order and with repeats', () => {
  const entries = fc.array(fc.tuple(fc.nat(4), fc.nat(3), fc.integer({ min: -9, max: 9 })), {
    size: 'medium',
  });
  const property = fc.property(entries, (triplets) => {
    const expected = zeros(6, 5);
    for (const [row, column, value] of triplets) expected[row][column] += value;
    const [rowIndices, columnIndices, values] = [0, 1, 2].map((k) => triplets.map((t) => t[k]));
    const rows = expected.map((_, row) => ({
      indices: columnIndices.filter((_, at) => rowIndices[at] === row),
      values: values.filter((_, at) => rowIndices[at] === row),
    }));
    const maps = expected.map((row) => new Map([...row.entries()].filter(([, x]) => x).reverse()));
    for (const X of [
      SparseMatrix.fromTriplets({ rows: 6, columns: 5, rowIndices, columnIndices, values }),
      SparseMatrix.fromRows(rows, { columns: 5 }),
      SparseMatrix.fromRows(maps, { columns: 5 }),
    ]) {
      expect(densify(X)).toEqual(expected);
    }
  });
  fc.assert(property, { seed: 1 });
});

describe('SparseMatrix.fromTriplets', () => {
  const triplets = {
    rows: 2,
    columns: 3,
    rowIndices: [1, 0],
    columnIndices: [0, 2],
    values: [5, 7],
  };

  it('copies typed arrays, and leaves them as they were', () => {
    const rowIndices = BigInt64Array.of(1n, 0n);
    const values = Float32Array.of(5, 7);
    const X = SparseMatrix.fromTriplets({ ...triplets, rowIndices, values });
    expect([...rowIndices, ...values]).toEqual([1n, 0n, 5, 7]);
    values.fill(0);
    expect(densify(X).flat()).toEqual([0, 0, 7, 5, 0, 0]);
  });

  it.each([
    [{ rows: undefined }, 'rows is undefined'],
    [{ rowIndices: undefined }, 'rowIndices is undefined. Give a plain or typed array'],
    [{ rowIndices: [0] }, 'rowIndices has length 1 and values has length 2'],
    [{ rowIndices: [1, 2] }, 'rowIndices\\[1\\] is 2.*below rows \\(2\\).*one-based'],
    [{ columnIndices: [9, 0] }, 'columnIndices\\[0\\] is 9.*Raise columns'],
    [{ columnIndices: [0, 0.5] }, 'columnIndices\\[1\\] is 0.5'],
    [{ values: [1, NaN] }, 'values\\[1\\], in row 0 and column 2, is NaN'],
  ])('refuses %o', (change, message) => {
    expect(() => SparseMatrix.fromTriplets({ ...triplets, ...change })).toThrow(
      new RegExp(`^SparseMatrix.fromTriplets: ${message}`),
    );
  });
});

describe('SparseMatrix.fromRows', () => {
  const row = { indices: Uint8Array.of(4, 1), values: [2, 3] };

  it('counts the columns that it is not told of', () => {
    const X = SparseMatrix.fromRows([row, new Map(), new Map([[2, 1]])]);
    expect({ ...X }).toEqual({ rows: 3, columns: 5, entries: 3 });
    expect({ ...SparseMatrix.fromRows([]) }).toEqual({ rows: 0, columns: 0, entries: 0 });
  });

  it.each([
    [row, {}, 'rows is an object. Give an array'],
    [[row, [0, 1]], {}, 'rows\\[1\\] is an array. Give { indices, values }, or a Map'],
    [[row, null], {}, 'rows\\[1\\] is null'],
    [[{ indices: [1] }], {}, 'rows\\[0\\].values is undefined'],
    [
      [{ indices: [1], values: [] }],
      {},
      'rows\\[0\\].indices has length 1 and values has length 0',
    ],
    [[row], { columns: 4 }, 'rows\\[0\\].indices\\[0\\] is 4.*one-based'],
    [[row, { ...row, values: [1, 1e39] }], {}, 'rows\\[1\\].values\\[1\\] is 1e\\+39.*Rescale'],
    [[new Map([['cat', 1]])], {}, 'a key of rows\\[0\\] is the string "cat"'],
    [[new Map([[2 ** 32 - 1, 1]])], {}, 'a key of rows\\[0\\] is 4294967295.*hash % columns'],
    [[new Map([[7, NaN]])], {}, 'rows\\[0\\].get\\(7\\) is NaN'],
    [[row], 5, 'expected the options { columns }, not 5'],
    [[row], { cols: 5 }, "there is no option 'cols'"],
    [[row], { columns: -1 }, 'columns is -1'],
  ])('refuses %o with %o', (rows, options, message) => {
    expect(() => SparseMatrix.fromRows(rows, options)).toThrow(
      new RegExp(`^SparseMatrix.fromRows: ${message}`),
    );
  });
});
