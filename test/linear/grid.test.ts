import { fitLinearCV, fitLinearPath, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { normal, range, toCsr } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const chosen = async (...input) => owned(await fitLinearCV(...input));
/** The penalties of a path, which is not fitted. */
async function grid(X, y, options) {
  const models = await fitLinearPath(X, y, { steps: 2, maxIterations: 0, ...options });
  return models.map(owned).map(({ l2, l1 }) => l1 || l2);
}
const expectRatio = (actual, expected, ratio = 1) =>
  expectClose(
    actual.map((value, step) => value / expected[step] / ratio),
    expected.map(() => 1),
    1e-3,
  );

const X = range(200, (i) => [Math.sin(i), Math.cos(3 * i)]);
const y = X.map(([a, b], i) => a + b / 2 + Math.sin(i * i) / 10);
const times = (factor) => y.map((value) => factor * value);

describe("y's units", () => {
  test.each([
    [1e5, { l1Ratio: 0.5 }],
    [1e-5, { l1Ratio: 0.5 }],
    [1e5, { loss: 'huber' }],
    [1e5, { loss: 'huber', l1Ratio: 0.5 }],
  ])('do not keep cross-validation from the weights: y × %d, %j', async (factor, options) => {
    const { result } = await chosen(X, times(factor), { ...options, steps: 8, folds: 3 });
    expectClose(
      result.values.map((weight) => weight / factor),
      [1, 0.5],
      0.03,
    );
  });

  test.each([
    [{ l1: 'auto' }, 1000],
    [{ l2: 'auto' }, 1],
    [{ l2: 'auto', loss: 'huber' }, 1 / 1000],
  ])('scale the grid of %j as they scale its penalty', async (options, ratio) => {
    expectRatio(await grid(X, times(1e5), options), await grid(X, times(100), options), ratio);
  });
});

describe('an automatic grid', () => {
  // Orthonormal columns, along which the slopes at zero weights are −3 and 1.
  const square = [1, -1].flatMap((a) => [1, -1].map((b) => [a, b]));
  const plane = square.map(([a, b]) => 3 * a - b + 5);

  test.each([
    [{}, 3],
    [{ penaltyFactor: [2, 1] }, 1.5],
    [{ penaltyFactor: [1, 0.1] }, 10],
    [{ penaltyFactor: [0, 1] }, 1],
    [{ bounds: { upper: 0 } }, 1],
    [{ bounds: { lower: [1, -Infinity] } }, 2],
    [{ offset: square.map(([a]) => 2.5 * a) }, 1],
    [{ loss: (z, t) => z.sub(t).square() }, 6],
  ])('starts at the least l1 that holds the weights, with %j', async (options, strongest) => {
    expectRatio((await grid(square, plane, { l1: 'auto', ...options })).slice(0, 1), [strongest]);
  });

  test.each([{ l1: 'auto' }, { l2: 'auto' }])('undoes a common factor: %j', async (options) => {
    const factored = await grid(X, y, { ...options, penaltyFactor: [50, 50] });
    expectRatio(factored, await grid(X, y, options), 1 / 50);
  });

  test.each([{ l1: 'auto' }, { l2: 'auto' }, { l2: 'auto', loss: 'poisson' }])(
    'takes no notice of a row of weight 0: %j',
    async (options) => {
      const counts = y.map(Math.abs);
      const sampleWeight = [0, ...y.map(() => 1)];
      const padded = await grid([[1e9, 0], ...X], [1e9, ...counts], { ...options, sampleWeight });
      expectRatio(padded, await grid(X, counts, options));
    },
  );

  test.each(['logistic', 'softmax'])('is the same for a sparse X, under %s', async (loss) => {
    const rows = X.map((row) => row.map((value) => Math.max(0, value)));
    const labels = y.map((value) => value > 0.3);
    const options = { loss, l1: 'auto' };
    const sparse = await grid(owned(SparseMatrix.fromCSR(toCsr(rows))), labels, options);
    expectRatio(sparse, await grid(rows, labels, options));
  });

  test('grows while its last point is the best, and a given one does not', async () => {
    const next = normal(1);
    // The second weight enters only below a thousandth of the strongest penalty.
    const steep = X.map(([a, b]) => 1e4 * a + b + next() / 10);
    const { scores, result } = await chosen(X, steep, { l1: 'auto', steps: 4, folds: 3 });
    expect(scores.length).toBeGreaterThan(5);
    expect(scores[4].l1 / scores[3].l1).toBeCloseTo(scores[1].l1 / scores[0].l1, 9);
    expectClose(result.values, [1e4, 1], 0.05);
    expect((await chosen(X, steep, { l1: [100, 10], folds: 3 })).scores).toHaveLength(2);
  });
});
