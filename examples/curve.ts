// Fits a small network to sin(3a)·cos(4b): npx tsx examples/curve.ts [--backend NAME] [--iterations N]
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { fitModel, selectBackend } from 'tfjs-cg';
import { sampleWave } from './curve-data.js';
import { denseNetwork } from './network.js';
import { rootMeanSquareError } from './samples.js';

const { values: flags } = parseArgs({
  options: { backend: { type: 'string' }, iterations: { type: 'string', default: '500' } },
});
const backend = await selectBackend(flags.backend);

const train = sampleWave(2000, 1);
const heldOut = sampleWave(2000, 2);
const model = denseNetwork([2, 32, 32, 1], { hidden: 'tanh' }, 1);
const before = await rootMeanSquareError(model, heldOut);

const result = await fitModel(model, train.xs, train.ys, {
  loss: 'meanSquaredError',
  maxIterations: Number(flags.iterations),
  onIteration: ({ iteration, value }) => {
    if (iteration % 50 !== 0) return;
    console.log(`${String(iteration).padStart(4)}  loss ${value.toExponential(2)}`);
  },
});
const after = await rootMeanSquareError(model, heldOut);

console.log(`
Backend:        ${backend.name}
Iterations:     ${result.iterations} (${result.status})
Held-out RMSE:  ${before.toFixed(4)} before, ${after.toFixed(4)} after`);

model.dispose();
tf.dispose([train, heldOut]);
