// The measurements of tfjs-cg. Each runs in a process of its own, through trial.ts.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, SparseMatrix, sparseMatMul } from 'tfjs-cg';
import { loadSpam } from '../../examples/spam-data.js';
import { hostCsr } from '../../src/device/sparse/sparse-matrix.js';
import type { Progress } from '../../src/solver/options.js';
import { syntheticText } from '../../test/fixtures/synthetic.js';
import { median } from '../harness/measuring.js';
import { hostBytes, Meter } from './meter.js';
import { OBJECTIVES, type ObjectiveName } from './objectives.js';

export interface SpeedRequest {
  objective: ObjectiveName;
  size: number;
  /** Where the float32 files `start` and `answer` go. */
  folder: string;
  runs: number;
}

export interface Run {
  seconds: number;
  objectiveSeconds: number;
  iterations: number;
  evaluations: number;
  /** The seconds and the value after each iteration. */
  trace: [number, number][];
}

export interface Growth {
  secondsPerIteration: number;
  peakBytes: number;
}

async function speed({ objective, size, folder, runs: count }: SpeedRequest): Promise<Run[]> {
  const { start, build } = OBJECTIVES[objective];
  const numbers = start(size);
  writeFileSync(join(folder, 'start'), numbers);
  const meter = new Meter();
  const runs: Run[] = [];
  while (runs.length < count) {
    meter.objectiveSeconds = 0;
    const trace: Run['trace'] = [];
    const before = performance.now();
    const elapsed = (): number => (performance.now() - before) / 1000;
    const x0 = tf.tensor(numbers);
    const result = await minimize(build(x0), x0, {
      onIteration: ({ value }) => trace.push([elapsed(), value]),
    });
    const answer = await result.x.data();
    const { iterations, functionEvaluations: evaluations } = result;
    const { objectiveSeconds } = meter;
    runs.push({ seconds: elapsed(), objectiveSeconds, iterations, evaluations, trace });
    if (!result.converged) throw new Error(`${objective} did not converge. ${result.message}`);
    writeFileSync(join(folder, 'answer'), answer);
    tf.dispose([x0, result.x]);
  }
  return runs;
}

/** Too few for any objective here to stall, so the end-of-run check plays no part. */
const FEW_ITERATIONS = 8;

/** The most vectors held outside the objective, beside the caller's own x0. */
async function vectors(size: number): Promise<{ iterating: number; checking: number }> {
  const { start, build } = OBJECTIVES.denoising;
  const x0 = tf.tensor(start(size));
  const meter = new Meter();
  const peak = async (maxIterations?: number): Promise<number> => {
    (await minimize(build(x0), x0, { maxIterations })).x.dispose();
    return meter.peakBytesOutsideObjective / (4 * size);
  };
  return { iterating: await peak(FEW_ITERATIONS), checking: await peak() };
}

/** What a SparseMatrix holds after products with it and its transpose, over its size as CSR. */
async function sparseBytes(name: 'spam' | 'tall'): Promise<{ shape: string; ratio: number }> {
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

function minimizeGrowth(size: number): Promise<Growth> {
  const { start, build } = OBJECTIVES.denoising;
  const x0 = tf.tensor(start(size));
  return growth(async (limits) => (await minimize(build(x0), x0, limits)).x.dispose());
}

/** X has as many entries as columns. */
function fitGrowth({
  columns,
  rowLength,
}: {
  columns: number;
  rowLength: number;
}): Promise<Growth> {
  const { csr, labels } = syntheticText(columns / rowLength, columns, rowLength);
  return growth(async (limits) => {
    const X = SparseMatrix.fromCSR(csr);
    (await fitLinear(X, labels, { loss: 'logistic', l2: 0.01 / csr.rows, ...limits })).dispose();
    X.dispose();
  });
}

export const TRIALS = { speed, vectors, sparseBytes, minimizeGrowth, fitGrowth };
