// A physics-informed network: it learns a damped oscillation from the differential equation alone.
//   u″ + 2u′ + 37u = 0,  u(0) = 1,  u′(0) = −1,  whose solution is u = exp(−t)·cos 6t.
// npx tsx examples/oscillator.ts [--backend NAME] [--iterations N]
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { minimize, selectBackend } from 'tfjs-cg';

const { values: flags } = parseArgs({
  options: { backend: { type: 'string' }, iterations: { type: 'string', default: '1000' } },
});
await selectBackend(flags.backend);

const UNITS = 16;
const start = {
  slopes: tf.randomNormal([1, UNITS], 0, 3, 'float32', 1),
  offsets: tf.randomNormal([UNITS], 0, 1, 'float32', 2),
  heights: tf.randomNormal([UNITS, 1], 0, 0.1, 'float32', 3),
};
type Weights = typeof start;

/** u = 1 − t + t²·network(t), which meets the initial conditions whatever the weights. */
function solution({ slopes, offsets, heights }: Weights): (t: tf.Tensor) => tf.Tensor {
  return (t) => {
    const network = t.matMul(slopes).add(offsets).tanh().matMul(heights);
    return tf.sub(1, t).add(t.square().mul(network));
  };
}

const times = tf.linspace(0, 1, 50).reshape([-1, 1]);

function meanSquaredResidual(weights: Weights): tf.Scalar {
  const u = solution(weights);
  // Each row depends on its own t alone, so the gradient of their sum holds each row's derivative.
  const du = tf.grad(u);
  const ddu = tf.grad(du);
  return ddu(times).add(du(times).mul(2)).add(u(times).mul(37)).square().mean();
}

const result = await minimize(meanSquaredResidual, start, {
  maxIterations: Number(flags.iterations),
});

const error = tf.tidy(() => {
  const t = tf.linspace(0, 1, 1000).reshape([-1, 1]);
  const exact = t.neg().exp().mul(t.mul(6).cos());
  return solution(result.x)(t).sub(exact).abs().max();
});
console.log(`Iterations:     ${result.iterations} (${result.status})
Residual:       ${Math.sqrt(result.value).toExponential(2)}
Largest error:  ${(await error.data())[0].toExponential(2)}`);

tf.dispose([start, times, result.x, error]);
