// Trains a digit classifier: npx tsx examples/digits.ts [--backend NAME] [--iterations N]
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { fitModel, selectBackend } from 'tfjs-cg';
import { loadDigits } from './digits-data.js';
import { denseNetwork } from './network.js';
import { errorRate } from './samples.js';

const { values: flags } = parseArgs({
  options: { backend: { type: 'string' }, iterations: { type: 'string', default: '40' } },
});
const backend = await selectBackend(flags.backend);

const { train, heldOut } = loadDigits();
const model = denseNetwork([784, 32, 10], { hidden: 'relu', output: 'softmax' }, 1);

const result = await fitModel(model, train.xs, train.ys, {
  loss: 'categoricalCrossentropy',
  maxIterations: Number(flags.iterations),
  onIteration: ({ iteration, value }) => {
    if (iteration % 5 !== 0) return;
    console.log(`${String(iteration).padStart(4)}  loss ${value.toExponential(2)}`);
  },
});
const accuracy = 1 - (await errorRate(model, heldOut));

console.log(`
Backend:     ${backend.name}
Iterations:  ${result.iterations} (${result.status})
Accuracy:    ${(100 * accuracy).toFixed(2)}% of ${heldOut.xs.shape[0]} held-out digits`);

model.dispose();
tf.dispose([train, heldOut]);
