// Times tfjs-cg with its default options, from the caller's arrays to the weights as an array.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fitLinear, SparseMatrix, selectBackend } from 'tfjs-cg';
import { loadProblem } from './problem.js';
import type { Request, Timing } from './solvers.js';

const { folder, fits }: Request = JSON.parse(process.argv[2]);
const { csr, labels, l2 } = loadProblem(folder);
const backend = await selectBackend('wasm');

const timing: Timing = { seconds: [], iterations: 0, settings: `${backend.name} backend` };
while (timing.seconds.length < fits) {
  const start = performance.now();
  const X = SparseMatrix.fromCSR(csr);
  const model = await fitLinear(X, labels, { loss: 'logistic', l2, intercept: false });
  const weights = await model.weights.data();
  timing.seconds.push((performance.now() - start) / 1000);
  timing.iterations = model.result.iterations;
  writeFileSync(join(folder, 'weights'), new Float64Array(weights));
  model.dispose();
  X.dispose();
}
console.log(JSON.stringify(timing));
