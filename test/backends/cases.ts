// What every backend must do. These also run in a page: no test runner, no Node module.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import type { Meter } from '../../bench/device/backends/meter.js';
import { steadyState } from '../../bench/device/backends/steady-state.js';
import { WORKLOADS } from '../../bench/device/backends/workloads.js';
import { activeDevice } from '../../src/device/index.js';
import { contractCases } from '../device/contract-cases.js';
import { assert, assertClose } from '../device/contract-support.js';
import { objective } from '../fixtures/linear-objective.js';
import { syntheticText } from '../fixtures/synthetic.js';
import { clusterChecks } from './cluster-cases.js';
import { countChecks } from './count-cases.js';
import { linearChecks } from './linear-cases.js';
import { modelChecks } from './model-cases.js';
import { optimizerChecks } from './optimizer-cases.js';
import { onTensors, ruleChecks } from './rule-cases.js';
import { separableChecks } from './separable-cases.js';

export interface BackendCase {
  readonly title: string;
  /** Runs on the active backend, with its meter. Throws on failure. */
  run(meter: Meter): Promise<void>;
}

type Checks = Record<string, BackendCase['run']>;

const text = { ...syntheticText(1009, 20_011, 30), l2: 1e-4 };

/** Strong convexity gives f − f* ≤ ‖g‖²/2·l2, with g here from float64 loops. */
function relativeGap(weights: ArrayLike<number>) {
  const { csr, labels, l2 } = text;
  const gradient = Float64Array.from(weights, (weight) => l2 * weight);
  for (let row = 0; row < csr.rows; row++) {
    const [start, end] = csr.rowPointers.subarray(row, row + 2);
    let margin = 0;
    for (let k = start; k < end; k++) margin += csr.values[k] * weights[csr.columnIndices[k]];
    const residual = (1 / (1 + Math.exp(-margin)) - labels[row]) / csr.rows;
    for (let k = start; k < end; k++) gradient[csr.columnIndices[k]] += residual * csr.values[k];
  }
  return gradient.reduce((sum, g) => sum + g * g, 0) / (2 * l2) / objective(text, weights);
}

async function assertOptimal({ x, status, message }, gap: number) {
  assert(status === 'converged', `${status}: ${message}`);
  const actual = relativeGap(await x.data());
  assert(actual <= gap, `the objective may be ${actual} above its minimum`);
}

const solverChecks: Checks = {
  async 'fits a sparse logistic model to within 1e-6 of its optimum'() {
    const X = SparseMatrix.fromCSR(text.csr);
    const options = { loss: 'logistic', l2: text.l2, intercept: false } as const;
    const model = await fitLinear(X, text.labels, { ...options, precision: 'float32' });
    await assertOptimal(model.result, 1e-6);
    model.dispose();
    X.dispose();
  },

  async 'minimises the same objective through sparseMatMul'() {
    const X = SparseMatrix.fromCSR(text.csr);
    const flips = tf.tensor1d(text.labels.map((label) => 1 - 2 * label));
    const x0 = tf.zeros([X.columns]);
    const result = await minimize((w) => {
      const loss = sparseMatMul(X, w).mul(flips).softplus().mean();
      return loss.add(tf.sum(w.square()).mul(text.l2 / 2));
    }, x0);
    await assertOptimal(result, 1e-5);
    tf.dispose([flips, x0, result.x]);
    X.dispose();
  },

  async 'fits a line through dense rows'() {
    const model = await fitLinear([[0], [1], [2], [3]], [1, 3, 5, 7], { precision: 'float32' });
    const predictions = model.predict([[10], [-1]]);
    assertClose('predictions', await predictions.data(), [21, -1], () => 1e-3);
    predictions.dispose();
    model.dispose();
  },

  async 'finds the minimum of a valley over a record of tensors'() {
    const x0 = { a: tf.scalar(0.3), b: tf.tensor1d([-0.8]) };
    const valley = ({ a, b }) => a.sub(3).square().add(b.sub(a.square()).square().mul(100)).sum();
    const { x, status } = await minimize(valley, x0);
    assert(status === 'converged', status);
    assertClose('x', [...(await x.a.data()), ...(await x.b.data())], [3, 9], () => 1e-2);
    tf.dispose([x0, x]);
  },
};

const workloads: typeof WORKLOADS = {
  ...WORKLOADS,
  async 'minimize, with memory and a preconditioner'(size, options) {
    const preconditioner = tf.linspace(1, 0.5, size);
    await WORKLOADS['minimize, autodiff'](size, { ...options, memory: 10, preconditioner });
    preconditioner.dispose();
  },
  'minimize, with bounds': (size, options) =>
    WORKLOADS['minimize, autodiff'](size, { ...options, bounds: { lower: -0.5, upper: 0.5 } }),
};

const transferChecks: Checks = Object.fromEntries(
  Object.entries(workloads).map(([name, workload]) => [
    `keeps vectors on the device, and waits about once an evaluation: ${name}`,
    async (meter: Meter) => {
      // Even a vector over the rows, a fiftieth of this, is larger than what may cross.
      const { traffic, evaluations } = await steadyState(meter, (options) =>
        workload(100_003, { ...options, maxIterations: 15 }),
      );
      const counts = `${JSON.stringify(traffic)} in ${evaluations} evaluations`;
      assert(traffic.launches > 0 && traffic.reads >= evaluations, `the meter is deaf: ${counts}`);
      assert(traffic.reads <= 1.5 * evaluations, `too many waits: ${counts}`);
      assert(traffic.largestReadBytes <= 4096, `too large a read: ${counts}`);
      assert(traffic.largestUploadBytes <= 4096, `too large an upload: ${counts}`);
    },
  ]),
);

export function withoutLeaks(checks: Checks): BackendCase[] {
  return Object.entries(checks).map(([title, check]) => ({
    title,
    async run(meter) {
      const before = tf.memory().numTensors;
      await check(meter);
      const leaked = tf.memory().numTensors - before;
      assert(leaked === 0, `${leaked} tensors leaked`);
    },
  }));
}

export const solverCases = withoutLeaks({ ...solverChecks, ...ruleChecks(onTensors, 1e-4) });

export const backendCases: BackendCase[] = [
  ...contractCases.map(({ title, run }) => ({ title, run: () => run(activeDevice()) })),
  ...solverCases,
  ...withoutLeaks(separableChecks),
  ...withoutLeaks(linearChecks),
  ...withoutLeaks(clusterChecks),
  ...withoutLeaks(transferChecks),
  ...withoutLeaks(countChecks),
  ...withoutLeaks(optimizerChecks),
  ...withoutLeaks(modelChecks),
];
