// Trains a convolutional digit classifier, with early stopping:
// npx tsx examples/convolution.ts [--backend NAME] [--iterations N]
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { fitModel, selectBackend } from 'tfjs-cg';
import { convolutionalNetwork } from './convolutional-network.js';
import { loadDigits } from './digits-data.js';
import { errorRate } from './samples.js';

const { values: flags } = parseArgs({
  options: { backend: { type: 'string' }, iterations: { type: 'string', default: '100' } },
});
await selectBackend(flags.backend);

const { train, heldOut } = loadDigits();
const model = convolutionalNetwork(1);
const { iterations, status } = await fitModel(model, train.xs, train.ys, {
  loss: 'categoricalCrossentropy',
  validationSplit: 0.2,
  maxIterations: Number(flags.iterations),
});

const wrong = 100 * (await errorRate(model, heldOut));
console.log(
  `After ${iterations} iterations (${status}), ${wrong.toFixed(2)}% of held-out digits are wrong.`,
);

model.dispose();
tf.dispose([train, heldOut]);
