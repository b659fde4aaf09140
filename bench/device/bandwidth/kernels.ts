// Times the hot kernels, on the problems whose folders it is given by title, and prints each Pass.
import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { activeDevice } from '../../../src/device/index.js';
import { matrixOf, type Problem, widthOf } from '../../../test/fixtures/linear-objective.js';
import { normal } from '../../../test/fixtures/numbers.js';
import { median } from '../../harness/measuring.js';
import { loadProblem } from '../../linear/problem.js';

export interface Pass {
  kernel: string;
  data: string;
  /** The least that it must read and write. */
  bytes: number;
  seconds: number;
}

const CALLS = 15;
const VECTOR_LENGTHS = [1e6, 2e7];

await selectBackend('wasm');
const kernels = activeDevice();

/** The later calls count, by when the code is optimised and any workers have started. */
function time(call: () => unknown): number {
  const seconds = Array.from({ length: 2 * CALLS }, () => {
    const start = performance.now();
    tf.tidy(() => void call());
    return (performance.now() - start) / 1000;
  });
  return median(seconds.slice(CALLS));
}

function vector(length: number): tf.Tensor {
  const pattern = Float32Array.from({ length: 1009 }, normal(1));
  return tf.tensor1d(new Float32Array(length).map((_, k) => pattern[k % pattern.length]));
}

function matrixPasses(data: string, problem: Problem): Pass[] {
  const { rows, columns, values } = matrixOf(problem);
  const [width, sparse] = [widthOf(problem), 'csr' in problem];
  const matrix =
    'csr' in problem
      ? kernels.matrix(problem.csr)
      : kernels.denseMatrix(tf.tensor1d(values), rows, columns);
  const [w, r] = [vector(columns * width), vector(rows * width)];
  const entries = (sparse ? 8 : 4) * values.length;
  const kind = sparse ? 'sparse' : 'dense';
  const suffix = width > 1 ? `, ${width} columns` : '';
  const shared = {
    data,
    bytes: entries + 4 * (w.size + r.size),
  };
  const passes: Pass[] = [
    { ...shared, kernel: `${kind} X·w${suffix}`, seconds: time(() => matrix.multiply(w, width)) },
    {
      ...shared,
      kernel: `${kind} Xᵀ·r${suffix}`,
      seconds: time(() => matrix.multiplyTransposed(r, width)),
    },
  ];
  matrix.dispose();
  return passes;
}

function vectorPasses(length: number): Pass[] {
  const [a, b] = [vector(length), vector(length)];
  const data = `${length.toLocaleString('en')} entries`;
  const combine = (): unknown =>
    kernels.combine([
      [2, a],
      [3, b],
    ]);
  const dot = (): unknown => kernels.reduce([{ kind: 'dot', a, b }]).readSync();
  return [
    { data, kernel: 'combine, two terms', bytes: 12 * length, seconds: time(combine) },
    { data, kernel: 'reduce, one dot', bytes: 8 * length, seconds: time(dot) },
  ];
}

const folders: Record<string, string> = JSON.parse(process.argv[2]);
const passes: Pass[] = [];
for (const [title, folder] of Object.entries(folders)) {
  tf.tidy(() => void passes.push(...matrixPasses(title, loadProblem(folder))));
}
for (const length of VECTOR_LENGTHS) tf.tidy(() => void passes.push(...vectorPasses(length)));
console.log(JSON.stringify(passes));
