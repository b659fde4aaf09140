// Run by wasm-threads.slow.test.ts. Prints how many workers started, and a digest of large results.

import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import threads from 'node:worker_threads';
import * as tf from '@tensorflow/tfjs';
import { activeDevice } from '../../src/device/index.js';
import { rowLosses } from '../../src/device/losses.js';
import { selectBackend } from '../../src/device/select-backend.js';

const [ROWS, COLUMNS] = [4099, 301];
const mode = process.argv[2];
const random = (length, seed) => tf.randomUniform([length], -1, 1, 'float32', seed);

function digestOfLargeJobs(kernels) {
  const hash = createHash('sha256');
  const full = random(ROWS * COLUMNS, 1);
  const other = kernels.multiply(full, kernels.combine([[3, full]]));
  hash.update(String(kernels.reduce([{ kind: 'dot', a: full, b: other }]).readSync()));
  for (const entries of [full, full.sub(0.6).relu()]) {
    const X = kernels.denseMatrix(entries, ROWS, COLUMNS);
    for (const width of [1, 2, 10]) {
      const margins = X.multiply(random(COLUMNS * width, 2), width);
      const { slopes } = rowLosses(kernels, { kind: 'logistic' }, margins, tf.onesLike(margins));
      hash.update(X.multiplyTransposed(slopes, width).dataSync());
    }
  }
  return hash.digest('hex');
}

async function main() {
  const workers = [];
  process.on('worker', (worker) => workers.push(worker));
  if (mode === 'forbidding-workers') threads.Worker = undefined;
  if (mode === 'started-by-the-user') {
    await import('@tensorflow/tfjs-backend-wasm');
    await tf.setBackend('wasm');
  }
  await selectBackend('wasm');
  const kernels = activeDevice();
  kernels.combine([[2, random(1000, 1)]]);
  await nextTurn();
  const workersAfterSmallJob = workers.length;
  digestOfLargeJobs(kernels);
  await nextTurn();
  if (mode === 'killing-workers') await Promise.all(workers.map((worker) => worker.terminate()));
  const digest = digestOfLargeJobs(kernels);
  console.log(JSON.stringify({ workersAfterSmallJob, workers: workers.length, digest }));
}

if (mode === 'inside-a-worker') new threads.Worker(process.argv[1], { argv: ['plain'] });
else void main();
