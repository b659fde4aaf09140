// Trials of memory, and of growth with size. Each needs a process of its own.
import * as tf from '@tensorflow/tfjs';
import { minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import { loadSpam } from '../../examples/spam-data.js';
import type { Progress } from '../../src/core/budget.js';
import { hostCsr } from '../../src/device/sparse/sparse-matrix.js';
import { syntheticText } from '../../test/fixtures/synthetic.js';
import { median } from '../harness/measuring.js';
import { loadInputs } from './files.js';
import { hostBytes, Meter } from './meter.js';
import { OBJECTIVES, toTensors } from './objectives.js';
import { type Name, noisyImage } from './problems.js';

export interface Growth {
  secondsPerIteration: number;
  peakBytes: number;
}

/** Too few for any objective here to stall, so the end-of-run check plays no part. */
const FEW_ITERATIONS = 8;
/** Enough to fill the L-BFGS pairs. */
const WEIGHED_ITERATIONS = 12;

/** The peak of the wasm heap during a run, beside the data and the start. */
export async function peakBytes({
  name,
  compile,
}: {
  name: Name;
  compile?: false;
}): Promise<number> {
  const inputs = loadInputs(name);
  const [data, start] = [inputs.data, inputs.start].map(toTensors);
  const f = OBJECTIVES[name](data, start);
  const meter = new Meter();
  // Pairs would hide what an evaluation holds.
  await minimize(f, start, { memory: 0, compile, maxIterations: WEIGHED_ITERATIONS });
  return meter.peakBytes;
}

/** What a SparseMatrix holds after products with it and its transpose, over its size as CSR. */
export async function sparseBytes(
  name: 'spam' | 'tall',
): Promise<{ shape: string; ratio: number }> {
  const { csr } = name === 'spam' ? loadSpam() : syntheticText(200_000, 100_000, 10);
  const meter = new Meter();
  const X = SparseMatrix.fromCSR(csr);
  tf.tidy(() => void tf.grad((w) => sparseMatMul(X, w).sum())(tf.zeros([X.columns])));
  const { rowPointers, columnIndices, values } = hostCsr(X);
  const held = rowPointers.byteLength + columnIndices.byteLength + values.byteLength + meter.bytes;
  return {
    shape: [X.rows, X.columns].map((count) => count.toLocaleString('en')).join(' × '),
    ratio: held / (8 * csr.values.length + 4 * (csr.rows + 1)),
  };
}

type Limits = { maxIterations: number; onIteration: (progress: Progress) => void };

/** Times the iterations of one run, and weighs another, since weighing takes time. */
async function growth(solve: (limits: Limits) => Promise<void>): Promise<Growth> {
  const [meter, before] = [new Meter(), hostBytes()];
  let host = 0;
  const weigh = (): void => {
    host = Math.max(host, hostBytes() - before);
  };
  await solve({ maxIterations: 2, onIteration: weigh });
  const times: number[] = [];
  await solve({ maxIterations: FEW_ITERATIONS, onIteration: () => times.push(performance.now()) });
  return {
    secondsPerIteration: median(times.slice(1).map((time, i) => time - times[i])) / 1000,
    peakBytes: meter.peakBytes + host,
  };
}

export function minimizeGrowth(size: number): Promise<Growth> {
  const inputs = noisyImage(Math.round(Math.sqrt(size)));
  const [data, start] = [inputs.data, inputs.start].map(toTensors);
  const f = OBJECTIVES.image(data, start);
  return growth(async (limits) => tf.dispose((await minimize(f, start, limits)).x));
}
