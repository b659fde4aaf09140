import { describe, expect, test } from 'vitest';
import { heapDevice } from '../../src/device/float64/heap-device.js';
import { storeRows } from '../../src/device/float64/heap-matrix.js';
import { hostRuntime } from '../../src/device/wasm/host-runtime.js';
import { dot, normal, range, toCsr } from '../fixtures/numbers.js';
import { expectClose } from '../fixtures/tensors.js';

const device = heapDevice(hostRuntime());

describe.each([
  [1, 1],
  [7, 2],
  [13, 5],
  [20_003, 19],
])('%d rows of %d', (rows, columns) => {
  const next = normal(rows);
  const X = range(rows, (i) =>
    range(columns, (j) => ((i + j) % 3 === 2 ? 0 : Math.fround(next()))),
  );
  const byColumn = range(columns, (j) => X.map((row) => row[j]));
  const forms = (Values) => {
    const { rowPointers, columnIndices, values } = toCsr(X);
    const indices = [rowPointers, columnIndices].map((list) => Int32Array.from(list));
    return [
      { rows, columns, values: Values.from(X.flat()) },
      {
        rows,
        columns,
        values: Values.from(values),
        rowPointers: indices[0],
        columnIndices: indices[1],
      },
    ].map((form) => storeRows(device, form));
  };

  test.each([Float32Array, Float64Array])('both products, at widths 1 and 3', (Values) => {
    for (const width of [1, 3]) {
      const [w, r] = [columns, rows].map((length) => range(width, () => range(length, next)));
      const times = (lines, vs) => lines.flatMap((line) => vs.map((v) => dot(line, v)));
      const interleaved = (vs) => vs[0].flatMap((_, i) => vs.map((v) => v[i]));
      for (const stored of forms(Values)) {
        expectClose(stored.product(interleaved(w), { width }), times(X, w), 1e-10);
        const transposed = stored.product(interleaved(r), { width, isTransposed: true });
        expectClose(transposed, times(byColumn, r), 1e-10);
        stored.dispose();
      }
    }
  });

  test.each([Float32Array, Float64Array])('products with squared entries', (Values) => {
    const [w, r] = [range(columns, next), range(rows, next)];
    const times = (lines, v) =>
      lines.map((line) =>
        dot(
          line.map((x) => x * x),
          v,
        ),
      );
    for (const stored of forms(Values)) {
      expectClose(stored.product(w, { isSquared: true }), times(X, w), 1e-9);
      const transposed = stored.product(r, { isSquared: true, isTransposed: true });
      expectClose(transposed, times(byColumn, r), 1e-9);
      stored.dispose();
    }
  });

  test('the weighted Gram matrix, and no memory kept', () => {
    const h = Float64Array.from(range(rows, (i) => 1 + (i % 4)));
    const lower = byColumn.flatMap((a, i) =>
      byColumn.map((b, j) =>
        j > i
          ? 0
          : dot(
              a.map((x, row) => x * h[row]),
              b,
            ),
      ),
    );
    const firstFree = () => device.runtime.heap.withScratch(2 ** 24, (address) => address);
    const before = firstFree();
    for (const stored of forms(Float64Array)) {
      expectClose(stored.gram(h), lower, 1e-8);
      stored.dispose();
    }
    expect(firstFree()).toBe(before);
  });
});
