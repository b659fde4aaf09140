import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { float64Device as device } from '../../src/device/float64/index.js';
import { rowLosses } from '../../src/device/losses.js';
import { assertLosses, lossProblems } from './contract-losses.js';
import { range } from './contract-support.js';

describe('float64Device', () => {
  it.each(Object.entries(lossProblems))('%s', (_, problems) => {
    for (const problem of problems()) {
      const [loss, margins, targets] = problem;
      const { values, slopes } = rowLosses(
        device,
        loss,
        device.upload(margins),
        device.upload(targets),
      );
      assertLosses(problem, values, slopes, { round: Number, unit: 2 ** -52 });
    }
  });

  it('multiplies dense and sparse rows of either precision, at any width', () => {
    const size = fc.integer({ min: 1, max: 6 });
    const integers = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 36, maxLength: 36 });
    const precision = fc.constantFrom(Float32Array, Float64Array);
    const property = fc.property(
      size,
      size,
      size,
      integers,
      integers,
      precision,
      (rows, columns, width, x, operand, Floats) => {
        const stored = range(rows).map((i) =>
          range(columns)
            .map((j) => i * columns + j)
            .filter((at) => x[at] !== 0)
            .reverse(),
        );
        const dense = { rows, columns, values: new Floats(x.slice(0, rows * columns)) };
        const sparse = {
          rows,
          columns,
          rowPointers: Int32Array.from(range(rows + 1), (i) => stored.slice(0, i).flat().length),
          columnIndices: Int32Array.from(stored.flat(), (at) => at % columns),
          values: new Floats(stored.flat().map((at) => x[at])),
        };
        const product = (outer: number, inner: number, entry: (i: number, j: number) => number) =>
          range(outer).flatMap((i) =>
            range(width).map((k) =>
              range(inner).reduce((sum, j) => sum + entry(i, j) * operand[j * width + k], 0),
            ),
          );
        const first = (count: number) => Float64Array.from(operand.slice(0, count * width));
        for (const X of [dense, sparse].map(device.matrix)) {
          expect([...X.multiply(first(columns), width)]).toEqual(
            product(rows, columns, (i, j) => x[i * columns + j]),
          );
          expect([...X.multiplyTransposed(first(rows), width)]).toEqual(
            product(columns, rows, (j, i) => x[i * columns + j]),
          );
        }
      },
    );
    fc.assert(property, { seed: 1 });
  });

  it('shares no array with its caller', async () => {
    const values = Float64Array.of(0.1, 0.2);
    const vector = device.upload(values);
    values.fill(0);
    (await device.download(vector)).fill(0);
    expect([...vector]).toEqual([0.1, 0.2]);
  });
});
