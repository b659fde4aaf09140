// Between them, these take every route of a linear fit. Each has about 1e6 entries times `size`.
import { type Examples, matrixOf, type Problem } from '../../test/fixtures/linear-objective.js';
import { syntheticText } from '../../test/fixtures/synthetic.js';
import { withC, withL1 } from '../linear/problems.js';
import { correlatedClasses, factorCounts, rawColumns, sparseSignal } from '../linear/tables.js';

const ridge = (data: Examples): Problem => ({ ...withC(1, data), intercept: true });
const wideText = (size: number): Examples => syntheticText(10_000 * size, 100_000 * size, 100);

/** Rows and columns that share the growth. */
function sides(rows: number, columns: number, size: number): [number, number] {
  return [Math.round(rows * Math.sqrt(size)), Math.round(columns * Math.sqrt(size))];
}

function shifted(data: Examples): Examples {
  const { values } = matrixOf({ ...data, l2: 0 });
  for (let k = 0; k < values.length; k++) values[k] += 3;
  return data;
}

function fourClasses(rows: number, columns: number, correlation: number): Examples {
  const data = sparseSignal(rows, columns, { correlation, used: columns });
  const labels = data.labels.map((y) => Math.min(Math.max(Math.floor(y + 1), 0), 3));
  return { ...data, labels, loss: 'softmax' };
}

export const SHAPES: Record<string, (size: number) => Problem> = {
  'Logistic, wide text': (size) => ridge(wideText(size)),
  'Poisson, wide text': (size) => ridge({ ...wideText(size), loss: 'poisson' }),
  'Logistic, tall text': (size) => ridge(syntheticText(40_000 * size, 4_000 * size, 25)),
  'Logistic, raw columns': (size) => ridge(rawColumns(30_000 * size, 36)),
  'Poisson, factors': (size) => ridge(factorCounts(125_000 * size, [2, 5, 8, 12, 20, 30, 50, 200])),
  'Logistic, dense': (size) => ridge(correlatedClasses(...sides(1_000, 1_000, size), 0.5)),
  'Logistic, wide raw columns': (size) => ({
    ...rawColumns(...sides(500, 2_000, size)),
    l2: 1,
    intercept: true,
  }),
  'Softmax, collinear': (size) => ridge(fourClasses(50_000 * size, 20, 0.999)),
  'Softmax, wide text': (size) => ridge({ ...wideText(size), loss: 'softmax' }),
  'Logistic, wide with offsets': (size) =>
    ridge(shifted(correlatedClasses(...sides(500, 2_000, size), 0.5))),
  'Lasso, wide': (size) =>
    withL1(0.05, sparseSignal(...sides(300, 3_000, size), { correlation: 0.9, used: 50 })),
  'L1 logistic, wide text': (size) => withL1(0.05, wideText(size)),
};
