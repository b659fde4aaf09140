import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { float64Device } from '../../src/device/float64/index.js';
import { hostDesign } from '../../src/glm/host-rows.js';
import { Estimator } from '../../src/linear/estimator.js';
import { syntheticText } from '../fixtures/synthetic.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const SLOPES = {
  squared: (z, y) => z - y,
  logistic: (z, y) => 1 / (1 + Math.exp(-z)) - y,
};

/** ‖g‖ of the objective as the docs define it, in float64. */
function gradientNorm({ csr, labels }, { loss, l2, intercept }, weights, bias) {
  const gradient = Float64Array.from(weights, (weight) => l2 * weight);
  let ofBias = 0;
  for (let row = 0; row < csr.rows; row++) {
    const [start, end] = csr.rowPointers.subarray(row, row + 2);
    let margin = bias;
    for (let at = start; at < end; at++) margin += csr.values[at] * weights[csr.columnIndices[at]];
    const slope = SLOPES[loss](margin, labels[row]) / csr.rows;
    for (let at = start; at < end; at++) gradient[csr.columnIndices[at]] += slope * csr.values[at];
    if (intercept) ofBias += slope;
  }
  return Math.sqrt(gradient.reduce((sum, entry) => sum + entry * entry, ofBias * ofBias));
}

/** The rows again with the other label, which makes XXᵀ singular where it matters. */
function contradicted({ csr, labels }) {
  const twice = (array, again = array) => array.constructor.from([...array, ...again]);
  const later = csr.rowPointers.slice(1).map((pointer) => pointer + csr.values.length);
  return {
    csr: {
      ...csr,
      rows: 2 * csr.rows,
      rowPointers: twice(csr.rowPointers, later),
      columnIndices: twice(csr.columnIndices),
      values: twice(csr.values),
    },
    labels: twice(
      labels,
      labels.map((label, row) => (row % 3 === 0 ? 1 - label : label)),
    ),
  };
}

const wide = syntheticText(1500, 40_000, 60);

describe.each([
  ['wide', wide],
  ['wide, with rows that contradict each other', contradicted(wide)],
  ['tall', syntheticText(8000, 3000, 20)],
  ['half full, with a large mean', syntheticText(3000, 101, 150)],
])('a large sparse problem, %s', (_, data) => {
  const l2 = 3e-4;

  test.each([
    ['squared', true],
    ['logistic', true],
    ['logistic', false],
  ])('is within 1e-6 of its minimum: %s, intercept %s', async (loss, intercept) => {
    const options = { loss, l2, intercept };
    const X = owned(SparseMatrix.fromCSR(data.csr));
    const unswept = { ...options, method: 'mprp', memory: 'auto' };
    const model = owned(await fitLinear(X, data.labels, unswept));
    expect(model.result.status).toBe('converged');
    const norm = gradientNorm(data, options, model.weights.dataSync(), model.intercept);
    expect(norm ** 2 / (2 * l2)).toBeLessThan(1e-6 * model.result.value);
    const { result } = owned(await fitLinear(X, data.labels, options));
    expect(result.status).toBe('converged');
    expect(result.value).toBeLessThan((1 + 1e-6) * model.result.value);
  });

  test('reaches full precision in float64', async () => {
    const options = { loss: 'logistic', l2, intercept: true };
    const design = hostDesign(data.csr, float64Device);
    const estimator = await Estimator.create(float64Device, design, data.labels, options);
    const { weights, intercept, result } = await estimator.fit({ l2, l1: 0 });
    expect(result.status).toBe('converged');
    expect(gradientNorm(data, options, weights, intercept[0])).toBeLessThan(1e-10);
  });
});

test('the row space takes the steps that the weights would', async () => {
  const X = owned(SparseMatrix.fromCSR(wide.csr));
  async function values(options) {
    const seen = [];
    const onIteration = ({ value }) => seen.push(value);
    const shared = { loss: 'softmax', l2: 1e-3, memory: 0, maxIterations: 5, onIteration };
    owned(await fitLinear(X, wide.labels, { ...shared, ...options }));
    return seen;
  }
  const [spanned, plain] = [await values({}), await values({ relativeGradientTolerance: 1e-9 })];
  expect(spanned).toHaveLength(5);
  for (const [step, value] of spanned.entries()) expect(value).toBeCloseTo(plain[step], 4);
});

test('a tolerance out of reach ends promptly, at the minimum', async () => {
  const X = owned(SparseMatrix.fromCSR(wide.csr));
  const options = { loss: 'squared', l2: 1e-3, intercept: true };
  const model = owned(await fitLinear(X, wide.labels, { ...options, gradientTolerance: 0 }));
  expect(model.result.status).toBe('precision-limit');
  expect(gradientNorm(wide, options, model.weights.dataSync(), model.intercept)).toBeLessThan(1e-6);
});
