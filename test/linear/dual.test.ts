import { fitLinear, fitLinearCV, fitLinearPath, SparseMatrix, selectBackend } from 'tfjs-cg';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { hostRuntime } from '../../src/device/wasm/host-runtime.js';
import { estimateOf } from '../../src/linear/linear-model.js';
import { normal, uniform } from '../fixtures/numbers.js';
import { syntheticText } from '../fixtures/synthetic.js';

beforeAll(() => selectBackend('wasm'));

const DELTA = 0.3;
/** ℓ, ℓ′ and ℓ″ at a margin, for labels of 0 and 1. */
const LOSSES = {
  squared: (z, y) => [(z - y) ** 2 / 2, z - y, 1],
  huber: (z, y) =>
    Math.abs(z - y) <= DELTA
      ? [(z - y) ** 2 / 2, z - y, 1]
      : [DELTA * (Math.abs(z - y) - DELTA / 2), DELTA * Math.sign(z - y), 0],
  'squared-hinge': (z, y) => {
    const short = Math.max(0, 1 - (2 * y - 1) * z);
    return [short ** 2, -2 * (2 * y - 1) * short, short > 0 ? 2 : 0];
  },
  logistic: (z, y) => {
    const p = 1 / (1 + Math.exp(-z));
    return [Math.log1p(Math.exp(y ? -z : z)), p - y, p * (1 - p)];
  },
  poisson: (z, y) => [Math.exp(z) - y * z, Math.exp(z) - y, Math.exp(z)],
};

const WIDE = syntheticText(700, 6000, 160);
/** Its rows are long enough for two threads to share. */
const LONG = syntheticText(400, 30_000, 500);
const TALL = syntheticText(6000, 1500, 15);

function dot(a, b) {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/** The objective in plain float64 loops. The last entry of x is the intercept. */
function objective({ csr, labels }, options, x) {
  const { loss = 'squared', l2, intercept = true, sampleWeight, offset, penaltyFactor } = options;
  const { rows, columns, rowPointers, columnIndices, values } = csr;
  const total = sampleWeight?.reduce((a, b) => a + b) ?? rows;
  const margin = (v, row) => {
    let sum = v[columns];
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
      sum += values[at] * v[columnIndices[at]];
    }
    return sum;
  };
  const penalised = (v) => v.map((w, j) => (j < columns ? l2 * (penaltyFactor?.[j] ?? 1) * w : 0));
  const back = (v, factor) => {
    const out = penalised(v);
    for (let row = 0; row < rows; row++) {
      const r = factor(row);
      for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
        out[columnIndices[at]] += r * values[at];
      }
      if (intercept) out[columns] += r;
    }
    return out;
  };
  const terms = Array.from(labels, (y, row) => {
    const share = (sampleWeight?.[row] ?? 1) / total;
    const z = margin(x, row) + (offset?.[row] ?? 0);
    return share ? LOSSES[loss](z, y).map((term) => share * term) : [0, 0, 0];
  });
  return {
    value: terms.reduce((sum, [value]) => sum + value, dot(x, penalised(x)) / 2),
    gradient: back(x, (row) => terms[row][1]),
    hessianTimes: (v) => back(v, (row) => terms[row][2] * margin(v, row)),
  };
}

/** Half the squared Newton decrement, by linear conjugate gradients: f − f*, near the minimum. */
function excess({ gradient, hessianTimes }) {
  let [r, d, total] = [gradient, gradient, 0];
  for (let k = 0; k < 20 && dot(r, r) > 0; k++) {
    const Hd = hessianTimes(d);
    const rr = dot(r, r);
    const step = rr / dot(d, Hd);
    total += (step * rr) / 2;
    r = r.map((value, at) => value - step * Hd[at]);
    const beta = dot(r, r) / rr;
    d = d.map((value, at) => r[at] + beta * value);
  }
  return total;
}

function measure(data, options, model) {
  const x = Float64Array.of(...estimateOf(model).weights, model.intercept);
  const at = objective(data, options, x);
  return { ...at, x, norm: Math.sqrt(dot(at.gradient, at.gradient)), result: model.result };
}

async function fitted(data, options) {
  const X = SparseMatrix.fromCSR(data.csr);
  const huberDelta = options.loss === 'huber' ? DELTA : undefined;
  const model = await fitLinear(X, data.labels, { precision: 'float32', huberDelta, ...options });
  const at = measure(data, options, model);
  model.dispose();
  X.dispose();
  return at;
}

function expectHonest({ result, value, norm }) {
  expect(result.value / value).toBeCloseTo(1, 10);
  expect(result.gradientNorm / norm).toBeCloseTo(1, 6);
}

function expectSolved(at) {
  expect(at.result).toMatchObject({ status: 'converged', plan: { route: 'dual' } });
  expectHonest(at);
  expect(excess(at)).toBeLessThan(5e-7 * Math.abs(at.value));
}

const withValues = (data, change) => ({
  ...data,
  csr: { ...data.csr, values: data.csr.values.map(change) },
});
const LOGISTIC = { loss: 'logistic', l2: 1e-3 };

describe.each(Object.keys(LOSSES))('the %s loss', (loss) => {
  it('is minimised on a wide X with no intercept, and on a tall one with', async () => {
    expectSolved(await fitted(WIDE, { loss, l2: 1e-4, intercept: false }));
    expectSolved(await fitted(TALL, { loss, l2: 1e-3 }));
  });

  it('takes sample weights, offsets and penalty factors', async () => {
    const [random, gaussian] = [uniform(5), normal(6)];
    const sampleWeight = Array.from(WIDE.labels, (_, row) => (row % 5 ? 3 * random() : 0));
    const offset = sampleWeight.map((weight) => (weight ? gaussian() / 2 : 1e4));
    const penaltyFactor = Array.from({ length: WIDE.csr.columns }, () => 4 ** gaussian());
    expectSolved(await fitted(WIDE, { loss, l2: 1e-3, sampleWeight, offset, penaltyFactor }));
  });
});

it('adds up the repeats of a column, in rows of any order', async () => {
  const columnIndices = WIDE.csr.columnIndices.map((column) => (column * 7) % 900);
  expectSolved(await fitted({ ...WIDE, csr: { ...WIDE.csr, columnIndices } }, LOGISTIC));
});

it('gives the same weights on one thread as on two, whatever the order in a row', async () => {
  const columnIndices = LONG.csr.columnIndices.map((column) => (column * 7) % 9000);
  const penaltyFactor = Array.from({ length: LONG.csr.columns }, (_, j) => 1 + (j % 3));
  for (const [data, options] of [
    [LONG, LOGISTIC],
    [
      { ...LONG, csr: { ...LONG.csr, columnIndices } },
      { ...LOGISTIC, penaltyFactor },
    ],
  ]) {
    const threads = vi.spyOn(hostRuntime(), 'threads').mockReturnValue(1);
    const alone = await fitted(data, options).finally(() => threads.mockRestore());
    expectSolved(alone);
    expect((await fitted(data, options)).x).toEqual(alone.x);
  }
});

it('fits rows of very different lengths, and empty ones', async () => {
  const { rowPointers } = WIDE.csr;
  const data = withValues(WIDE, (value) => value);
  for (let row = 0; row < WIDE.csr.rows; row++) {
    const factor = [0, 0.01, 1, 30][row % 4];
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) data.csr.values[at] *= factor;
  }
  expectSolved(await fitted(data, LOGISTIC));
});

it('finds the weights where one outlier makes most of the loss', async () => {
  const options = { loss: 'huber', l2: 1e-3 };
  const [far, near] = await Promise.all(
    [1e12, 100].map((y) => fitted({ ...WIDE, labels: WIDE.labels.with(3, y) }, options)),
  );
  const change = far.x.map((value, at) => value - near.x[at]);
  expect(dot(change, change)).toBeLessThan(1e-4 * dot(near.x, near.x));
});

it('fits rows that are sorted by their label', async () => {
  const labels = TALL.labels.toSorted();
  expectSolved(await fitted({ ...TALL, labels }, LOGISTIC));
});

it('gives one huge entry a weight that fits its row', async () => {
  const data = withValues(WIDE, (value, at) => (at === 5000 ? 1e9 : value));
  const at = await fitted(data, { l2: 1e-3, precision: 'auto' });
  // That weight could be 0 at a slight cost, which leaves the row as if it had no such entry.
  const without = await fitted(
    withValues(WIDE, (value, at) => (at === 5000 ? 0 : value)),
    { l2: 1e-3 },
  );
  expect(at.result.converged).toBe(true);
  expect(at.result.value / at.value).toBeCloseTo(1, 5);
  expect(at.value / without.value).toBeCloseTo(1, 1);
});

it('does not depend on the units of y', async () => {
  const labels = WIDE.labels.map((y) => y * 1e-25);
  expectSolved(await fitted({ ...WIDE, labels }, { l2: 1e-3 }));
});

it('leaves a fit that sweeps are slow on to MPRP', async () => {
  const { columnIndices } = TALL.csr;
  const data = withValues(TALL, (value, at) => value * (columnIndices[at] % 7 === 3 ? 12 : 1));
  const at = await fitted(data, { l2: 2e-4, relativeGradientTolerance: 1e-5 });
  const start = objective(
    data,
    { l2: 2e-4 },
    at.x.map(() => 0),
  ).gradient;
  expect(at.result.converged).toBe(true);
  expect(at.result.plan.route).not.toBe('dual');
  expect(at.norm).toBeLessThan(2e-5 * Math.sqrt(dot(start, start)));
});

it('meets a tolerance, absolute or relative to the start', async () => {
  const start = await fitted(WIDE, { ...LOGISTIC, maxIterations: 0 });
  expect(start.result).toMatchObject({ status: 'max-iterations', iterations: 0 });
  expect(start.value).toBeCloseTo(Math.LN2, 12);
  for (const [option, bound] of [
    [{ gradientTolerance: 1e-7 }, 1e-7],
    [{ relativeGradientTolerance: 1e-4 }, 1e-4 * start.norm],
  ]) {
    const at = await fitted(WIDE, { ...LOGISTIC, ...option });
    expect(at.result).toMatchObject({ converged: true, plan: { route: 'dual' } });
    expect(at.norm).toBeLessThan(bound);
  }
});

it('goes on to the limit of float64', async () => {
  const at = await fitted(WIDE, { ...LOGISTIC, precision: 'float64' });
  expect(at.result).toMatchObject({ converged: true, plan: { route: 'dual' } });
  expect(at.norm / LOGISTIC.l2).toBeLessThan(1e-9 * Math.sqrt(dot(at.x, at.x)));
});

it('stops at a limit or a signal, no worse than it started', async () => {
  const limited = await fitted(WIDE, { ...LOGISTIC, maxEvaluations: 2 });
  expect(limited.result).toMatchObject({ status: 'max-evaluations', functionEvaluations: 2 });
  expect(limited.value).toBeLessThanOrEqual(Math.LN2 + 1e-12);
  expectHonest(limited);
  const controller = new AbortController();
  const values = [];
  const onIteration = ({ value }) => {
    values.push(value);
    controller.abort();
  };
  const options = { l2: 1e-4, gradientTolerance: 1e-12, signal: controller.signal, onIteration };
  const aborted = await fitted(WIDE, options);
  expect(aborted.result.status).toBe('aborted');
  expect(values).toEqual([aborted.result.value]);
});

it('gives the same weights each time, and frees its memory', async () => {
  const { heap } = hostRuntime();
  const first = await fitted(WIDE, LOGISTIC);
  const nextAddress = () => heap.withScratch(2 ** 22, (address) => address);
  const before = nextAddress();
  expect((await fitted(WIDE, LOGISTIC)).x).toEqual(first.x);
  expect(nextAddress()).toBe(before);
});

it('starts warm, along a path and in folds', async () => {
  const X = SparseMatrix.fromCSR(WIDE.csr);
  const grid = { loss: 'logistic', precision: 'float32', l2: [1e-2, 3e-3, 1e-3] };
  const path = await fitLinearPath(X, WIDE.labels, grid);
  for (const model of path) expectSolved(measure(WIDE, { ...LOGISTIC, l2: model.l2 }, model));
  const warm = await fitted(WIDE, { ...LOGISTIC, warmStart: path[2] });
  const cold = await fitted(WIDE, LOGISTIC);
  expectSolved(warm);
  expect(warm.result.functionEvaluations).toBeLessThan(cold.result.functionEvaluations);
  const best = await fitLinearCV(X, WIDE.labels, { ...grid, folds: 3 });
  expectSolved(measure(WIDE, { ...LOGISTIC, l2: best.l2 }, best));
  for (const owned of [...path, best, X]) owned.dispose();
});

it('keeps the plain iteration where a method is named', async () => {
  const { result } = await fitted(WIDE, { ...LOGISTIC, method: 'mprp', maxIterations: 1 });
  expect(result.plan.route).not.toBe('dual');
});
