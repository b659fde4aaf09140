// Bounds, l1 and scaling, which run as formulas on each backend.
import * as tf from '@tensorflow/tfjs';
import { minimize } from 'tfjs-cg';
import { assert, assertClose } from '../device/contract-support.js';
import { decay, leastSquares } from '../fixtures/curves.js';
import { range } from '../fixtures/numbers.js';

const N = 300;

/** Σ ½(x − c)² + ½(Δx)² + linear terms that make `best` the minimum, with the given gradient there. */
function chainWith(best: number[], slopes: number[]) {
  const [centre, tilt] = [tf.tensor1d(best), tf.tensor1d(slopes)];
  const objective = (x) => {
    const r = x.sub(centre);
    const steps = r.slice(1).sub(r.slice(0, N - 1));
    return r.square().sum().add(steps.square().sum()).div(2).add(r.mul(tilt).sum());
  };
  return { objective, dispose: () => tf.dispose([centre, tilt]) };
}

async function check(best: number[], slopes: number[], options) {
  const { objective, dispose } = chainWith(best, slopes);
  const x0 = tf.fill([N], 5);
  const { x, status, message } = await minimize(objective, x0, {
    precision: 'float32',
    ...options,
  });
  assert(status === 'converged', message);
  assertClose('x', await x.data(), best, (i) => (slopes[i] === 0 || best[i] % 1 ? 1e-4 : 0));
  tf.dispose([x0, x]);
  dispose();
}

export const separableChecks = {
  async 'meets active bounds exactly, from a start outside them'() {
    const best = range(N, (i) => [-1, 2, Math.sin(i) / 2][i % 3]);
    const slopes = range(N, (i) => [0.5, -0.25, 0][i % 3]);
    const upper = tf.fill([N], 2);
    await check(best, slopes, { bounds: { lower: -1, upper } });
    upper.dispose();
  },

  async 'gives exact zeros under l1'() {
    const best = range(N, (i) => [0, 1.5, -0.75][i % 3]);
    const slopes = best.map((entry, i) =>
      entry === 0 ? 0.3 * Math.cos(i) : -Math.sign(entry) / 2,
    );
    await check(best, slopes, { l1: 0.5 });
  },

  async 'fits a decay whose parameters differ in size by 1e9'() {
    const curve = decay(1e-6);
    const [t, y, x0] = [curve.times, leastSquares(curve).observed, curve.x0].map((values) =>
      tf.tensor1d(values),
    );
    const objective = (p) => curve.tensors(tf.unstack(p), t).sub(y).square().sum();
    const { x, status, message } = await minimize(objective, x0, { precision: 'float32' });
    assert(status === 'converged', message);
    assertClose('x', await x.data(), curve.best, (i) => 1e-3 * curve.best[i]);
    tf.dispose([t, y, x0, x]);
  },
};
