// What whole default runs ask of a GPU, set-up and the final checks included. These also run in a page.
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import { type Meter, Traffic } from '../../bench/device/backends/meter.js';
import { assert } from '../device/contract-support.js';
import { normal, range } from '../fixtures/numbers.js';
import { syntheticText } from '../fixtures/synthetic.js';

interface Limits {
  waits?: number;
  launches?: number;
}

/** For an iteration. Launches are dispatches on webgpu, and ops on tensorflow. */
const LIMITS: Record<string, Limits> = {
  webgpu: { waits: 1.5, launches: 20 },
  webgl: { waits: 1.5, launches: Infinity },
  // Nothing is fused there, and the secant step takes about 20 ops.
  tensorflow: { waits: 1.5, launches: 58 },
};

/** Runs work, and holds its traffic to the limits for an iteration. */
export async function withinLimits<R extends { iterations: number }>(
  meter: Meter,
  work: () => Promise<R>,
  own: Record<string, Limits> = {},
): Promise<R> {
  const traffic = new Traffic();
  const stops = meter(traffic);
  const result = await work().finally(() => {
    for (const stop of stops.reverse()) stop();
  });
  const { iterations } = result;
  const counts = `${traffic.waits} waits and ${traffic.launches} launches in ${iterations} iterations`;
  const { waits, launches } = { ...LIMITS[tf.getBackend()], ...own[tf.getBackend()] };
  assert(traffic.waits >= iterations, `the meter is deaf: ${counts}`);
  assert(traffic.waits <= waits * iterations, counts);
  assert(traffic.launches <= launches * iterations, counts);
  return result;
}

async function fitOnce(X, y, options) {
  const model = await fitLinear(X, y, options);
  model.dispose();
  if (X instanceof SparseMatrix) X.dispose();
  return model.result;
}

function fitText(rows: number, columns: number, options) {
  const { csr, labels } = syntheticText(rows, columns, 30);
  return fitOnce(SparseMatrix.fromCSR(csr), labels, options);
}

/** Each column is like the one before. The score depends on them all, with noise. */
function correlated(rows: number, columns: number, unit = (_: number) => 1) {
  const next = normal(11);
  const rowsOfX = range(rows, () => {
    let last = next();
    return range(columns, () => {
      last = 0.9 * last + 0.44 * next();
      return last;
    });
  });
  const scores = rowsOfX.map((row) =>
    row.reduce((sum, x, j) => sum + x * Math.cos(j * j), 3 * next()),
  );
  return { X: rowsOfX.map((row) => row.map((x, j) => x * unit(j))), scores };
}

async function minimized(objective, size: number, constants: tf.Tensor[]) {
  const x0 = tf.zeros([size]);
  const result = await minimize(objective, x0);
  tf.dispose([x0, result.x, constants]);
  return result;
}

const RUNS = {
  'fitLinear, logistic on wide text': () => fitText(3001, 12_007, { loss: 'logistic', l2: 1e-5 }),

  'fitLinear, ridge on tall text': () => fitText(5003, 2003, { l2: 1e-5 }),

  'fitLinear, logistic on raw columns'() {
    const { X, scores } = correlated(1201, 60, (j) => 10 ** (j % 4));
    return fitOnce(
      X,
      scores.map((score) => Number(score > 0)),
      { loss: 'logistic', l2: 1e-4 },
    );
  },

  'fitLinear, softmax'() {
    const { X, scores } = correlated(1201, 60);
    const classes = scores.map((score) => Number(score > -2) + Number(score > 2));
    return fitOnce(X, classes, { loss: 'softmax', l2: 1e-3 });
  },

  'minimize, a separable quartic'() {
    const stiffness = tf.linspace(1, 300, 5003);
    const objective = (x: tf.Tensor) =>
      x.sub(1).square().mul(stiffness).add(x.square().square()).sum();
    return minimized(objective, stiffness.size, [stiffness]);
  },

  async 'minimize, logistic through sparseMatMul'() {
    const { csr, labels } = syntheticText(1009, 5003, 30);
    const X = SparseMatrix.fromCSR(csr);
    const flips = tf.tensor1d(labels.map((label) => 1 - 2 * label));
    const objective = (w: tf.Tensor) =>
      sparseMatMul(X, w).mul(flips).softplus().mean().add(w.square().sum().mul(1e-6));
    return minimized(objective, X.columns, [flips]).finally(() => X.dispose());
  },
};

/**
 * Where a run needs more. Softmax reduces each row three times. On tensorflow the Newton solve of the
 * final check uploads coefficients behind queued work.
 */
const OWN_LIMITS: Partial<Record<keyof typeof RUNS, Record<string, Limits>>> = {
  'fitLinear, logistic on raw columns': { tensorflow: { waits: 2, launches: 72 } },
  'fitLinear, softmax': { webgpu: { launches: 26 }, tensorflow: { launches: 110 } },
  'minimize, a separable quartic': { tensorflow: { waits: 2.2, launches: 40 } },
  'minimize, logistic through sparseMatMul': { tensorflow: { waits: 2.2 } },
};

export const countChecks = Object.fromEntries(
  Object.entries(RUNS).map(([name, run]) => [
    `takes few waits and launches in a whole run: ${name}`,
    async (meter: Meter) => {
      const { status, message, plan } = await withinLimits(meter, run, OWN_LIMITS[name]);
      assert(status === 'converged', message);
      assert(plan.device === tf.getBackend() && plan.precision === 'float32', JSON.stringify(plan));
    },
  ]),
);
