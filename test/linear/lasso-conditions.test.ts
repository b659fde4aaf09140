// Whatever the data, a fit with an l1 penalty that says it converged meets the KKT conditions.
import { expect, test } from 'vitest';
import { float64Device } from '../../src/device/float64/index.js';
import { activeDevice } from '../../src/device/index.js';
import { hostDesign } from '../../src/glm/host-rows.js';
import { Estimator } from '../../src/linear/estimator.js';
import { exactLoss } from '../device/exact-losses.js';
import { dot, normal, range, toCsr, uniform } from '../fixtures/numbers.js';
import { useWasmWithoutLeaks } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const LOSSES = ['squared', 'logistic', 'poisson', 'huber', 'squared-hinge', 'softmax'];
const CASES = 60;

function uglyProblem(seed) {
  const [random, gaussian] = [uniform(7919 * seed + 1), normal(seed + 1)];
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const loss = LOSSES[seed % LOSSES.length];
  const [rows, columns] = pick([
    [60, 4],
    [300, 12],
    [24, 40],
    [40, 150],
  ]);
  const density = pick([1, 1, 0.3]);
  const clean = range(rows, () => range(columns, () => (random() < density ? gaussian() : 0)));
  const signal = clean.map((x) => x[0] - x[1] + gaussian());
  const yScale = loss === 'squared' || loss === 'huber' ? pick([1, 1e-25, 1e12]) : 1;
  const y = signal.map((value, row) => {
    if (loss === 'poisson') return Math.round(Math.exp(value / 2));
    if (loss === 'softmax') return row < 3 ? row : +(value > -0.5) + +(value > 0.5);
    if (loss === 'squared' || loss === 'huber') return value * yScale;
    return row < 2 ? row : +(value > 0);
  });
  const intercept = random() < 0.7;
  const xScale = pick([1, 1, 1e-25, 1e12]);
  const flaw = pick(['none', 'outlier', 'offset', 'duplicate', 'mixed']);
  const X = clean.map((x, row) =>
    x.map((value, j) => {
      if (flaw === 'outlier' && row === 5 && j === 0) return 1e9 * xScale;
      if (flaw === 'offset' && j < 2) return (value + (intercept ? 1e6 : 100)) * xScale;
      if (flaw === 'duplicate' && j === 2) return x[0] * xScale;
      return value * xScale * (flaw === 'mixed' ? 100 ** ((j % 3) - 1) : 1);
    }),
  );
  const sampleWeight =
    random() < 0.5 ? range(rows, (i) => (i % 7 === 6 ? 0 : 0.5 + random())) : undefined;
  if (sampleWeight) X[6][1] = 1e20 * xScale;
  const unit = yScale / xScale;
  const l1 = pick([0.1, 0.01, 1e-4]) * xScale * yScale;
  const l2 = pick([0, 0, 0.01]) * xScale ** 2;
  const options = {
    loss,
    intercept,
    sampleWeight,
    ...(loss === 'huber' && { huberDelta: yScale }),
    ...(loss !== 'softmax' && random() < 0.3 && { offset: range(rows, () => gaussian() * yScale) }),
    ...(random() < 0.3 && { penaltyFactor: range(columns, (j) => (j === 3 ? 0 : 1 + (j % 2))) }),
    ...(random() < 0.3 && {
      bounds: { lower: Math.fround(-0.5 * unit), upper: Math.fround(pick([0, 2]) * unit) },
    }),
  };
  const device = pick([float64Device, activeDevice()]);
  return { X, y, l1, l2, options, device, flaw, isSparse: random() < 0.5 };
}

/** The objective, and the largest least subgradient over what is allowed it. */
function examine({ X, y, l1, l2, options }, { weights, intercept }) {
  const { loss: kind, sampleWeight = X.map(() => 1), offset, penaltyFactor, bounds } = options;
  const width = intercept.length;
  const total = sampleWeight.reduce((sum, weight) => sum + weight);
  const ofClass = range(width, (k) => range(X[0].length, (j) => weights[j * width + k]));
  const loss = { kind, delta: options.huberDelta, classes: width };
  let value = 0;
  const terms = X.flatMap((x, i) => {
    if (sampleWeight[i] === 0) return [];
    const isBinary = kind === 'logistic' || kind === 'squared-hinge';
    const targets =
      width > 1 ? range(width, (k) => +(k === y[i])) : [isBinary ? 2 * y[i] - 1 : y[i]];
    const z = ofClass.map((w, k) => dot(x, w) + intercept[k] + (offset?.[i] ?? 0));
    const [own, slopes] = exactLoss(loss, z, targets);
    const share = sampleWeight[i] / total;
    value += share * own;
    // How far the slopes move when the margins are rounded.
    const blur = 1e-14 * Math.max(...ofClass.map((w) => dot(x.map(Math.abs), w.map(Math.abs))));
    const noise = range(width, (k) => {
      const moved = (sign) => exactLoss(loss, z.with(k, z[k] + sign * blur), targets)[1][k];
      return share * Math.abs(moved(1) - moved(-1));
    });
    return [{ x, slopes: slopes.map((slope) => share * slope), noise }];
  });
  let excess = 0;
  for (let k = 0; k < width; k++) {
    const sums = (entry) => {
      const sum = (of) => terms.reduce((all, term) => all + of(entry(term.x), term), 0);
      return {
        slope: sum((x, { slopes }) => x * slopes[k]),
        size: sum((x, { slopes }) => Math.abs(x * slopes[k])),
        noise: sum(
          (x, { noise, slopes }) => Math.abs(x) * (noise[k] + 1e-14 * Math.abs(slopes[k])),
        ),
      };
    };
    const ones = sums(() => 1);
    if (options.intercept)
      excess = Math.max(excess, Math.abs(ones.slope) / (1e-6 * ones.size + ones.noise) || 0);
    for (const [j, w] of ofClass[k].entries()) {
      const factor = penaltyFactor?.[j] ?? 1;
      value += factor * (l1 * Math.abs(w) + (l2 / 2) * w * w);
      // With an intercept, a column may have any constant taken from it.
      const { slope, size, noise } = sums((x) => x[j] - (options.intercept ? X[0][j] : 0));
      const smooth = slope + factor * l2 * w;
      const isAt = (bound) => Math.abs(w - bound) <= 1e-15 * Math.abs(w);
      const up = isAt(bounds?.upper) ? 0 : -(smooth + factor * l1 * (w >= 0 ? 1 : -1));
      const down = isAt(bounds?.lower) ? 0 : smooth + factor * l1 * (w > 0 ? 1 : -1);
      const allowed = 1e-6 * (factor * (l1 + l2 * Math.abs(w)) || size) + noise;
      excess = Math.max(excess, Math.max(up, down, 0) / allowed || 0);
    }
  }
  return { value, excess };
}

test('converged means that the conditions for a minimum hold on the data as given', async () => {
  const [wrong, unfinished] = [[], []];
  for (let seed = 0; seed < CASES; seed++) {
    const problem = uglyProblem(seed);
    const { X, y, l1, l2, options, device } = problem;
    const dense = { rows: X.length, columns: X[0].length, values: Float64Array.from(X.flat()) };
    const csr = toCsr(X);
    const sparse = {
      ...dense,
      rowPointers: Int32Array.from(csr.rowPointers),
      columnIndices: Int32Array.from(csr.columnIndices),
      values: dense.values.filter((value) => value !== 0),
    };
    const design = hostDesign(problem.isSparse ? sparse : dense, device);
    try {
      const estimator = await Estimator.create(device, design, y, options);
      const { columnOptions, sampleWeights, glm } = estimator;
      const fit = await glm.fit({ l1, l2, sampleWeights, options: {}, ...columnOptions });
      const { value, excess } = examine(problem, fit);
      const { status } = fit.result;
      const misreported = Math.abs(fit.result.value / value - 1);
      if (status !== 'converged') unfinished.push(seed);
      else if (!(excess <= 1 && misreported < 1e-6)) wrong.push({ seed, excess, misreported });
    } finally {
      design.dispose();
    }
  }
  expect(wrong).toEqual([]);
  expect(unfinished).toEqual([]);
}, 30_000);
