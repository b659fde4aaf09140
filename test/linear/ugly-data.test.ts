import * as tf from '@tensorflow/tfjs';
import { fitLinear, SparseMatrix } from 'tfjs-cg';
import { describe, expect, test } from 'vitest';
import { estimateOf } from '../../src/linear/linear-model.js';
import { dot, normal, range, toCsr, uniform } from '../fixtures/numbers.js';
import { expectClose, owned, useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const X = range(200, (i) => [Math.sin(i), Math.cos(3 * i)]);

async function fitted(rows, y, options) {
  const model = owned(await fitLinear(rows, y, options));
  return { ...model.result, w: [...estimateOf(model).weights], b: model.intercept };
}

describe.each(['auto', 'float32'])('in precision %s', (precision) => {
  test('a huge cell leaves the other rows their say', async () => {
    const rows = [...X, [999_999_999, 0]];
    const y = rows.map(([a, b]) => a + b + 1);
    const { w, b, status } = await fitted(rows, y, { precision });
    expect(status).toBe('converged');
    expectClose([...w, b], [1, 1, 1], 1e-5);
  });

  test.each([1e7, 1e9, 1e15])('a cell of %d on its right side changes nothing', async (cell) => {
    const y = X.map(([a, b], i) => (a + b + 2 * Math.sin(i * i) > 0 ? 1 : 0));
    for (const loss of ['logistic', 'squared-hinge']) {
      const without = await fitted(X, y, { loss });
      const { w, b, status } = await fitted([...X, [cell, 0]], [...y, 1], { loss, precision });
      expect(status).toBe('converged');
      expectClose([...w, b], [...without.w, without.b], 1e-4);
    }
  });

  test('a row of weight 0 has no effect, though its loss overflows', async () => {
    const options = { loss: 'poisson', sampleWeight: [1, 1, 1, 1, 0], precision };
    for (const far of [200, 1e30]) {
      const { w, status } = await fitted([[0], [1], [2], [3], [far]], [1, 2, 4, 8, 0], options);
      expect(status).toBe('converged');
      expectClose(w, [Math.LN2], 1e-5);
    }
  });

  test('targets of 1e-25 are fitted', async () => {
    const y = X.map(([a, b]) => (a + 2 * b) * 1e-25);
    const { w, status } = await fitted(X, y, { precision });
    expect(status).toBe('converged');
    expectClose(w, [1e-25, 2e-25], 1e-30);
  });
});

test.each([
  [4, 2.51e-4],
  [5, 6.99e-6],
])('raw powers of years up to degree %d all count, or float32 says so', async (degree, least) => {
  const years = range(31, (i) => 1990 + i);
  const rows = years.map((year) => range(degree, (power) => year ** (power + 1)));
  const y = years.map((year) => Math.sin((year - 1990) / 6));
  const { value, status } = await fitted(rows, y, {});
  expect(status).toBe('converged');
  expect(value / least).toBeCloseTo(1, 1);
  expect((await fitted(rows, y, { precision: 'float32' })).status).toBe('precision-limit');
});

const LOSSES = {
  squared: { of: (z, y) => (z - y) ** 2 / 2, target: (z, noise) => z + noise },
  huber: {
    of: (z, y) => (Math.abs(z - y) < 1 ? (z - y) ** 2 / 2 : Math.abs(z - y) - 0.5),
    target: (z, noise) => z + noise ** 3,
  },
  logistic: {
    of: (z, y) => Math.max(y ? -z : z, 0) + Math.log1p(Math.exp(-Math.abs(z))),
    target: (z, noise) => +(z + 2 * noise > 0),
  },
  'squared-hinge': {
    of: (z, y) => Math.max(0, 1 - (y ? z : -z)) ** 2,
    target: (z, noise) => +(z + 2 * noise > 0),
  },
  poisson: {
    of: (z, y) => Math.exp(z) - y * z,
    target: (z, noise) => Math.round(Math.exp(z / 2 + noise / 3)),
  },
};

/** Each kind of trouble comes with a chance of its own. */
function troubled(seed, rowCount) {
  const [next, share] = [normal(seed), uniform(seed + 1000)];
  range(5, share);
  const sometimes = (chance, value, otherwise?) => (share() < chance ? value : otherwise);
  const loss = Object.keys(LOSSES)[seed % 5];
  const n = 6;
  const plain = range(rowCount, () => range(n, (j) => (j === 5 ? +(share() < 0.1) : next())));
  const yScale = loss === 'squared' ? sometimes(0.5, 10 ** (30 * share() - 20), 1) : 1;
  const y = plain.map((x) => yScale * LOSSES[loss].target(x[0] - x[1] / 2 + x[5], next()));
  const scales = range(n, () => sometimes(0.3, 10 ** (12 * share() - 6), 1));
  const levels = range(n, (j) => sometimes(j === 5 ? 0 : 0.3, 10 ** (5 * share()), 0));
  const rows = plain.map((x) => x.map((entry, j) => Math.fround((entry + levels[j]) * scales[j])));
  if (share() < 0.3) for (const row of rows) row[3] = row[2];
  if (share() < 0.4) rows[7][0] = Math.fround(scales[0] * 10 ** (4 + 6 * share()));
  const sampleWeight = sometimes(
    0.4,
    range(rowCount, (i) => (i % 3 ? 1 + (i % 5) : 0)),
  );
  if (sampleWeight) rows[3][1] = 2 ** 80;
  const options = {
    loss,
    sampleWeight,
    l2: sometimes(0.5, 10 ** (-6 * share()), 0),
    offset: sometimes(
      0.3,
      range(rowCount, (i) => yScale * Math.sin(i)),
    ),
    penaltyFactor: sometimes(0.3, [0, 1, 2, 0.5, 10, 1]),
    bounds: sometimes(0.2, { lower: 0, upper: scales.map((scale) => (0.3 * yScale) / scale) }),
    precision: sometimes(0.4, 'float32', 'auto'),
  };
  const form = [(x) => x, tf.tensor2d, (x) => SparseMatrix.fromCSR(toCsr(x))][seed % 3];
  return { rows, y, options, input: owned(form(rows)) };
}

/** The value, and the least that moving one weight by any amount, with or without the intercept, can reach. */
function probe({ rows, y, options }, w, b) {
  const { sampleWeight = y.map(() => 1), offset, l2, penaltyFactor, bounds } = options;
  const kept = range(y.length, (i) => i).filter((i) => sampleWeight[i] > 0);
  const total = kept.reduce((sum, i) => sum + sampleWeight[i], 0);
  const z = rows.map((x, i) => dot(x, w) + b + (offset?.[i] ?? 0));
  const { of } = LOSSES[options.loss];
  const valueAt = (j, step, centre) => {
    let sum = 0;
    for (const i of kept) sum += sampleWeight[i] * of(z[i] + step * (rows[i][j] - centre), y[i]);
    const moved = w.map((entry, k) => (k === j ? entry + step : entry));
    const squares = moved.map((entry, k) => entry ** 2 * (penaltyFactor?.[k] ?? 1));
    return sum / total + (l2 / 2) * squares.reduce((a, c) => a + c);
  };
  const value = valueAt(0, 0, 0);
  let least = value;
  for (const j of w.keys()) {
    const column = kept.map((i) => rows[i][j]).sort((a, c) => a - c);
    const [low, middle, high] = [0.02, 0.5, 0.98].map((p) => column[Math.floor(p * kept.length)]);
    const unit = (options.loss === 'squared' ? Math.sqrt(value) : 1) / (high - low);
    for (const step of [1e-3, -1e-3, 0.03, -0.03].map((size) => size * unit)) {
      if (bounds && (w[j] + step < 0 || w[j] + step > bounds.upper[j])) continue;
      least = Math.min(
        least,
        valueAt(j, step, middle),
        valueAt(j, step, middle - 2 * (high - low)),
      );
    }
  }
  return { value, least };
}

describe.each([
  [150, 60],
  [15_000, 10],
])('with %d troubled rows', (rowCount, seeds) => {
  test.each(range(seeds, (seed) => seed))('the fit is a minimum, seed %d', async (seed) => {
    const problem = troubled(seed, rowCount);
    const result = await fitted(problem.input, problem.y, problem.options);
    const about = `${JSON.stringify({ ...problem.options, sampleWeight: 0, offset: 0, ...result.plan })} ${result.message}`;
    expect(result.status, about).toBe('converged');
    const { value, least } = probe(problem, result.w, result.b);
    const allowed = 1e-6 * Math.max(Math.abs(value), problem.options.loss === 'poisson' ? 1 : 0);
    expect(Math.abs(result.value - value), about).toBeLessThanOrEqual(allowed);
    expect(value - least, about).toBeLessThanOrEqual(allowed);
  });
});

test('one-hot factors with rare levels and no penalty take a few steps, to the least norm', async () => {
  const [rows, levels] = [40_000, 40];
  const share = uniform(1);
  const level = range(rows, (i) => (i < levels ? i : Math.floor(levels * share() ** 8 * 0.9)));
  const y = level.map((k, i) => 1 + ((k + i) % 4));
  const input = owned(
    SparseMatrix.fromRows(
      level.map((k, i) => ({ indices: [k, levels], values: [1, i % 2 ? 0 : 1e-30] })),
    ),
  );
  const { w, b, iterations, plan, status } = await fitted(input, y, { loss: 'poisson' });
  expect([status, plan.preconditioner]).toEqual(['converged', 'cholesky']);
  expect(iterations).toBeLessThan(12);
  // At the minimum, each level's fitted counts add up to its observed ones.
  const ratios = range(levels, (k) => {
    const own = range(rows, (i) => i).filter((i) => level[i] === k);
    const total = (of) => own.reduce((sum, i) => sum + of(i), 0);
    return total((i) => Math.exp(b + w[k] + (i % 2 ? 0 : 1e-30 * w[levels]))) / total((i) => y[i]);
  });
  expectClose(
    ratios,
    range(levels, () => 1),
    0.02,
  );
  expect(w.slice(0, levels).reduce((sum, weight) => sum + weight)).toBeCloseTo(0, 6);
});

test('a row of weight 0 on which a custom loss overflows has no effect on an l1 fit', async () => {
  const loss = (z, y) => z.sub(y).square();
  const X = [[0], [1], [2], [3]];
  const y = [1, 3, 5, 7];
  const without = owned(await fitLinear(X, y, { loss, l1: 0.1 }));
  const sampleWeight = [1, 1, 1, 1, 0];
  const model = owned(await fitLinear([...X, [2]], [...y, 1e30], { loss, l1: 0.1, sampleWeight }));
  expect(model.result.status).toBe('converged');
  expectClose(model.weights, without.weights.arraySync(), 1e-3);
});
