import { gzipSync } from 'node:zlib';
import { FileError, readLibsvm, readTable } from 'tfjs-cg/node';
import { describe, expect, it, vi } from 'vitest';
import { file } from './support.js';

describe('readTable', () => {
  it('gives typed columns, lines and notes, from gzip too', async () => {
    const content = 'area,city\n1.5,Ulm\n\n2,Bonn\n';
    for (const path of [file(content), file(gzipSync(content), '.csv.gz')]) {
      expect(await readTable(path)).toMatchObject({
        rows: 2,
        columns: [
          { kind: 'number', name: 'area', values: Float64Array.of(1.5, 2) },
          { kind: 'text', name: 'city', categories: ['Bonn', 'Ulm'], codes: Int32Array.of(1, 0) },
        ],
        lines: Int32Array.of(2, 4),
        notes: expect.any(Array),
      });
    }
  });

  it.each([
    [{ delimiter: ':' }, 'a:b\n1:2\n', { a: [1], b: [2] }],
    [{ decimal: ',' }, 'a;b\n1,234;2\n', { a: [1.234], b: [2] }],
    [{ encoding: 'windows-1251' }, Buffer.from('a,\xe6\n1,2\n', 'latin1'), { a: [1], ж: [2] }],
    [{ header: true }, '7,8\n1,2\n', { 7: [1], 8: [2] }],
    [{ header: false }, 'a\nb\n', { 'column 1': ['a', 'b'] }],
    [{ skipLines: 2 }, 'x,y\n8,9\na,b\n1,2\n', { a: [1], b: [2] }],
    [{ comment: '%' }, 'a,b\n%8,9\n1,2\n', { a: [1], b: [2] }],
    [{ textColumns: ['A'] }, 'a,b\n1,2\n', { a: ['1'], b: [2] }],
    [{ numberColumns: ['a'] }, 'a,b\n01,2\n', { a: [1], b: [2] }],
    [{ columns: ['b'] }, 'a,b\n1,2\n', { b: [2] }],
    [{ ignore: ['b'] }, 'a,b\n1,2\n', { a: [1] }],
  ])('takes %j', async (options, content, expected) => {
    const { columns } = await readTable(file(content), options);
    const cells = columns.map((column) => [
      column.name,
      column.kind === 'number'
        ? [...column.values]
        : Array.from(column.codes, (code) => column.categories[code]),
    ]);
    expect(Object.fromEntries(cells)).toEqual(expected);
  });
});

describe('readLibsvm', () => {
  const csr = (columns: number, indices: number[], values: Float64Array | Float32Array) => ({
    rows: 2,
    columns,
    rowPointers: Int32Array.of(0, indices.length - 1, indices.length),
    columnIndices: Int32Array.from(indices),
    values,
  });

  it.each([
    [undefined, 1, csr(3, [0, 2, 1], Float64Array.of(0.1, 2, 3))],
    [{ indexBase: 0 }, 0, csr(4, [1, 3, 2], Float64Array.of(0.1, 2, 3))],
    [{ columns: 2 }, 1, csr(2, [0, 1], Float64Array.of(0.1, 3))],
    [{ precision: 'float32' }, 1, csr(3, [0, 2, 1], Float32Array.of(0.1, 2, 3))],
  ])('takes %j', async (options, indexBase, X) => {
    const data = await readLibsvm(file('+1 3:2 1:0.1 # a comment\n-1 2:3\n', '.svm'), options);
    const labels = Float64Array.of(1, -1);
    expect(data).toMatchObject({ X, labels, indexBase, notes: expect.any(Array) });
  });
});

it.each([
  ['readTable', readTable, 'a,b\n1,2\n'],
  ['readLibsvm', readLibsvm, '1 1:2\n'],
])('%s reports its progress', async (_, reader, content) => {
  const onProgress = vi.fn();
  await reader(file(content), { onProgress });
  expect(onProgress).toHaveBeenLastCalledWith(content.length, content.length);
});

describe('FileError', () => {
  it.each([
    [readTable, 'a,b\n1,2\n3,4\n5,Infinity\n', { line: 4, column: 2 }],
    [readTable, 'a;b\n1,234;2\n', { option: 'decimal' }],
    [readLibsvm, '1 1:2\n1 1:x\n', { line: 2, column: expect.any(Number) }],
    [readLibsvm, undefined, { line: undefined }],
  ])('says where a file is wrong (%#)', async (reader, content, place) => {
    const path = file(content);
    const error = await reader(path).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(FileError);
    expect(error).toMatchObject({ name: 'FileError', path, ...place });
    expect(error.message).toContain(path);
  });

  it('can be made', () => {
    const details = { line: 1, column: 2, option: 'header' };
    const error = new FileError('a.csv', 'Wrong.', details);
    expect(error).toBeInstanceOf(Error);
    expect(error).toMatchObject({ path: 'a.csv', problem: 'Wrong.', ...details });
  });
});
