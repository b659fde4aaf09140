import { describe, expect, it, vi } from 'vitest';
import { fitLinear, SparseMatrix } from '../../src/index.js';
import { MAX_LIBSVM_INDEX, MAX_LIBSVM_LINE_BYTES } from '../../src/node/limits.js';
import { parseLibsvm, readLibsvm } from '../../src/node/read-libsvm.js';
import { dense, parse, refusal } from './libsvm-fixtures.js';

vi.mock('../../src/node/limits.js', async (original) => ({
  ...(await original<object>()),
  MAX_LIBSVM_ENTRIES: 100,
  MAX_LIBSVM_ROWS: 200,
}));

describe('the index base', () => {
  it('is 0 if an index 0 occurs, and a later file without one keeps its columns', async () => {
    const { X, labels, indexBase } = await parse('+1 0:1\n-1 0:-1\n');
    expect(indexBase).toBe(0);
    const options = { loss: 'logistic', l2: 0.5, intercept: false } as const;
    const model = await fitLinear(SparseMatrix.fromCSR(X), labels, options);
    // The root of w/2 = 1/(1 + exp(w)).
    expect(model.weights.dataSync()[0]).toBeCloseTo(0.674832, 4);
    model.dispose();
    expect(dense((await parse('1 1:5', { indexBase, columns: 2 })).X)).toEqual([[0, 5]]);
  });

  it('is 1 otherwise, with indices in any order', async () => {
    const { X, indexBase, notes } = await parse('1 3:1 1:2');
    expect([dense(X), indexBase, notes]).toEqual([[[2, 0, 1]], 1, []]);
  });

  it('refuses index 0 under base 1, and names the option', async () => {
    const error = await refusal(parse('1 1:1\n1 10:1 0:2', { indexBase: 1 }));
    expect(error).toMatchObject({ line: 2, column: 8, option: 'indexBase' });
    expect(error.message).toMatch(/^data.svm, line 2, column 8: .*`indexBase`/);
  });
});

describe('readLibsvm', () => {
  it('leaves out entries past `columns`, and counts them', async () => {
    const { X, notes } = await parse('1 1:1 3:2 4:3\n1 9:1\n0 2:4', { columns: 2 });
    expect(dense(X).flat()).toEqual([1, 0, 0, 0, 0, 4]);
    expect(notes).toEqual(['Left out 3 entries with an index past 2, the last column.']);
  });

  it('reads rows that have only a label, and notes query ids', async () => {
    const { X, labels, notes } = await parse('3\n2 qid:7 1:1 # 2:2\n1 qid:7');
    expect([dense(X).flat(), [...labels]]).toEqual([
      [0, 1, 0],
      [3, 2, 1],
    ]);
    expect(notes).toEqual(['Ignored the query ids (qid).']);
  });

  it('reads rows with no labels, and notes a blank line that could have been a row', async () => {
    const { X, labels, notes } = await parse('\n1:2\n\n 2:3\n\n');
    expect([dense(X).flat(), labels.length]).toEqual([[2, 0, 0, 3], 0]);
    expect(notes).toEqual([expect.stringContaining('Skipped 1 blank line')]);
  });

  it('reads joined files that each have a byte-order mark, and comments in a code page', async () => {
    const bytes = Buffer.from('\xef\xbb\xbf1 1:1 # caf\xe9\n\xef\xbb\xbf2 1:2\n', 'latin1');
    expect([...(await parse(bytes)).labels]).toEqual([1, 2]);
  });

  it('stores float32 on request', async () => {
    expect((await parse('1 1:0.1', { precision: 'float32' })).X.values).toEqual(
      Float32Array.of(0.1),
    );
  });

  it.each([
    ['1 4294967297:1', 3, /over the limit of 2,147,483,645/],
    [`1 ${MAX_LIBSVM_INDEX + 1}:1`, 3, /over the limit/],
    ['1 2:1 12:1 02:3', 12, /index 2 occurs twice/],
    ['1 -2:1', 3, /not a whole number/],
    ['1 2.5:1', 3, /not a whole number/],
    ['1 qid:a 1:1', 3, /query id/],
    ['1 2: 1', 3, /no value/],
    ['1 1:1 2', 7, /not an index:value pair/],
    ['1 1:NaN', 3, /not finite/],
    ['1 1:-Infinity', 3, /not finite/],
    ['1 1:1e999', 3, /range/],
    ['1 1:-3.5e38', 3, /range/],
    ['1 1:0,5', 3, /decimals with a point/],
    ['1 1:0x10', 3, /not a number/],
    ['1 1:1e', 3, /not a number/],
    ['1 1:.', 3, /not a number/],
    ['1 1:1\u00a02:1', 3, /\\u00a0/],
    ['1,2 1:1', 1, /Multi-label/],
    ['nan 1:1', 1, /label "nan" is missing or not finite/],
    ['1e999 1:1', 1, /range/],
    ['spam 1:1', 1, /label "spam" is not a number/],
    [' 1:1', 2, /no label, but the row on line 1 has one/],
    ['price,area,rooms', 1, /CSV/],
    ['1;2,5;3', 1, /CSV/],
    ['1\t2\t3', 3, /TSV/],
    ['\0\0\x01', 1, /binary/],
  ])('refuses %j at its line and column', async (line, column, problem) => {
    const error = await refusal(parse(`1 1:1\r\n# comment\r\n${line}\r\n1 1:1`));
    expect(error).toMatchObject({ line: 3, column, problem: expect.stringMatching(problem) });
  });

  it.each(['', '\n# nothing\n', '\ufeff'])('refuses %j, which has no rows', async (text) => {
    expect((await refusal(parse(text))).problem).toMatch(/no rows/);
  });

  it.each([{ indexBase: 2 }, { columns: -1 }, { precision: 'double' }])(
    'refuses the option %j',
    async (options) => {
      await expect(readLibsvm('unread', options as never)).rejects.toThrow(
        `${Object.keys(options)} is`,
      );
    },
  );
});

describe('limits', () => {
  it('takes the largest index', async () => {
    const { X } = await parse(`1 ${MAX_LIBSVM_INDEX}:1 1:2`);
    expect([X.columns, ...X.columnIndices]).toEqual([MAX_LIBSVM_INDEX, 0, MAX_LIBSVM_INDEX - 1]);
  });

  it('stops at the first row past the limit on entries or rows', async () => {
    expect((await refusal(parse('1 1:1 2:1\n'.repeat(99)))).message).toMatch(
      /line 51,.*100 entries/,
    );
    expect((await refusal(parse('1\n'.repeat(300)))).message).toMatch(/line 201,.*200 rows/);
  });

  it('stops reading an endless line at the limit', async () => {
    const chunk = Buffer.alloc(2 ** 20, '1');
    let bytesRead = 0;
    async function* endless() {
      yield Buffer.from('1 1:1\n');
      for (; ; bytesRead += chunk.length) yield chunk;
    }
    expect((await refusal(parseLibsvm('a', endless()))).message).toMatch(/line 2: .*64 MiB/);
    expect(bytesRead).toBe(MAX_LIBSVM_LINE_BYTES);
  });
});
