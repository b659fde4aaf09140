import { fitLinear } from 'tfjs-cg';
import { describe, expect, it } from 'vitest';
import { range } from '../fixtures/numbers.js';
import { owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';
import { contents, divided, excess, FORMS, problem } from './linear-cases.js';

useWasmWithoutLeaks();

const tall = problem(6000, 700, 0.03);
const wide = problem(300, 5000, 0.05);
const few = problem(8000, 12);
/** Offsets, scales and one outlier, on the last rank only. */
const raw = few.X.map((row, at) =>
  row.map((x, j) => (at === 7999 && j === 0 ? 1e9 : 10 ** (j - 6) * (x + 20 * j))),
);
const weights = (rows) => range(rows, (row) => 1 + (row % 7));

describe.each([
  ['tall logistic', tall.X, tall.sign, 'sparse', { loss: 'logistic', l2: 1e-4 }],
  ['tall, no penalty', tall.X, tall.number, 'sparse', { loss: 'huber' }],
  [
    'tall, float32',
    tall.X,
    tall.count,
    'sparse',
    { loss: 'poisson', l2: 1e-3, precision: 'float32' },
  ],
  [
    'tall softmax',
    tall.X,
    tall.grade,
    'sparse',
    { loss: 'softmax', l2: 1e-3, sampleWeight: weights(6000) },
  ],
  ['wide hinge', wide.X, wide.sign, 'sparse', { loss: 'squared-hinge', l2: 0.1 }],
  ['wide lasso', wide.X, wide.number, 'sparse', { l1: 0.02 }],
  [
    'wide l1 softmax',
    wide.X,
    wide.grade,
    'tensor',
    { loss: 'softmax', l1: 0.01, bounds: { upper: 0.1 } },
  ],
  ['raw logistic', raw, few.sign, 'rows', { loss: 'logistic' }],
  ['raw l1 logistic', raw, few.sign, 'rows', { loss: 'logistic', l1: 1e-9 }],
  ['raw bounded, float32', raw, few.number, 'rows', { bounds: { lower: 0 }, precision: 'float32' }],
])('%s', (_, X, y, name, options) => {
  it('matches one process on 1, 2 and 3 ranks, in about as many steps on each', async () => {
    const form = FORMS[name];
    const alone = owned(await fitLinear(form(X), y, options));
    const steps = [];
    for (const size of [1, 2, 3]) {
      const cuts = range(size + 1, (rank) => Math.round((rank * X.length) / size));
      const { model, all } = await divided(cuts, X, y, options, { form });
      expect(model.result.status).toBe('converged');
      expect(excess(model, alone)).toBeLessThan(1e-6);
      for (const other of all) expect(contents(other)).toEqual(contents(model));
      steps.push(model.result.iterations);
    }
    expect(Math.max(...steps)).toBeLessThanOrEqual(1.3 * Math.min(...steps) + 3);
  });
});

it.each([
  ['l2', { l2: 1e-5 }],
  ['l1', { l1: 1e-5 }],
])('exchanges one vector a step under %s, and otherwise only headers', async (_, penalty) => {
  const after = (maxIterations) =>
    divided(
      [0, 3000, 6000],
      tall.X,
      tall.sign,
      { loss: 'logistic', ...penalty, maxIterations },
      { form: FORMS.sparse },
    );
  const [early, late] = [await after(2), await after(8)];
  const more = (name) => late.traffic[name] - early.traffic[name];
  expect(late.model.result.iterations).toBe(8);
  expect(more('vectors')).toBe(6);
  // As docs/cluster.md has it: the weights, the intercept and three more numbers, and headers of eight.
  expect(more('bytes')).toBe(8 * (6 * (700 + 1 + 3) + 8 * (more('calls') - 6)));
});

it.each([{ l1: 1e-9 }, { bounds: { lower: -1e6 } }])(
  'does not stop in the shallow valley of collinear columns, with %o',
  async (options) => {
    // All the signal is in differences of a ten-thousandth between the columns.
    const alike = few.X.map((row, at) => row.map((x) => Math.sin(at) + 1e-4 * x));
    const { model } = await divided([0, 3000, 8000], alike, few.number, options);
    expect(model.result.status).toBe('converged');
    expect(excess(model, owned(await fitLinear(alike, few.number, options)))).toBeLessThan(1e-6);
  },
);
